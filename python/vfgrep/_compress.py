"""Writing archives."""

import os
import stat
from collections.abc import Iterable, Iterator
from pathlib import PurePath

from . import _native
from ._files import File, Path, StorageOptions
from ._output import replacing

_CHUNK_SIZE = 4 << 20


def compress(
    source: Path | Iterable[Path],
    destination: Path | None = None,
    *,
    level: int = 6,
    method: str = "repair",
    bits: int | None = None,
    threads: int = 0,
    overwrite: bool = False,
    storage_options: StorageOptions = None,
) -> str:
    """Compresses files into an archive, as `vf compress`, and returns the archive's name.

    The sources are kept. The archive appears under its name only once it is complete.

    Args:
        source: A path or fsspec URL; or several, which become named members.
        destination: A path or fsspec URL. For one source the default is its name and ".vf".
        level: From 1, the quickest, to 9, the smallest.
        method: How the dictionary is made, as `vf compress --method`.
        bits: Bits per codeword, or `None` to let the method choose.
        threads: How many threads to use; 0 means one for each core.
        overwrite: Replace `destination` if it exists, instead of raising `FileExistsError`.
        storage_options: Arguments for the file systems of the URLs.
    """
    if min(level, bits or 0, threads) < 0:
        raise ValueError("level, bits and threads cannot be negative")
    writer = _native.Writer(level, method, bits, threads)
    if isinstance(source, str | bytes | os.PathLike):
        named, sources = False, [File.locate(source, storage_options)]
        destination = sources[0].name + ".vf" if destination is None else destination
    elif destination is None:
        raise TypeError("several sources need a destination")
    else:
        named, sources = True, [File.locate(path, storage_options) for path in source]
    target = File.locate(destination, storage_options)
    for file in sources:
        file.size()
        if _same(file, target):
            raise ValueError(f"{target.name}: the archive would replace its own source")
    members = _members(sources)

    statuses = [status for file in sources if (status := _status(file))]
    private = not all(status.st_mode & stat.S_IROTH for status in statuses)
    like = statuses[0] if statuses and not named else None
    with replacing(target, overwrite=overwrite, private=private, like=like) as out:
        for name, file in members.items():
            if named:
                status = _status(file)
                mode, mtime = (status.st_mode, status.st_mtime_ns) if status else (0o644, 0)
                out.write(writer.start_member(name, stat.S_IMODE(mode), mtime))
            for chunk in _chunks(file):
                out.write(writer.write(chunk))
        out.write(writer.finish())
    return target.name


def _same(source: File, target: File) -> bool:
    if source.fs is None and target.fs is None:
        return os.path.exists(target.path) and os.path.samefile(source.path, target.path)
    return (source.fs, source.path) == (target.fs, target.path)


def _status(file: File) -> os.stat_result | None:
    """The status of a regular file on disk."""
    return os.stat(file.path) if file.fs is None and os.path.isfile(file.path) else None


def _members(sources: list[File]) -> dict[bytes, File]:
    """Each file once, by the name that it is stored under."""
    members: dict[bytes, File] = {}
    for file in sources:
        first = members.setdefault(_member_name(file), file)
        if not _same(first, file):
            raise ValueError(f"{file.name} would have the same member name as {first.name}")
    return members


def _member_name(file: File) -> bytes:
    """What follows the root and the last `..`, so that extracting stays inside its folder."""
    path = PurePath(file.name.rpartition("://")[2])
    parts: list[str] = []
    for part in path.parts[1:] if path.anchor else path.parts:
        parts = [] if part == ".." else [*parts, part]
    return os.fsencode("/".join(parts))


def _chunks(file: File) -> Iterator[bytes]:
    with open(file.path, "rb") if file.fs is None else file.fs.open(file.path, "rb") as stream:
        while chunk := stream.read(_CHUNK_SIZE):
            yield chunk
