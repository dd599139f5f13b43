"""Writing archives."""

import os
import stat
from collections.abc import Iterable, Iterator
from pathlib import PurePath

from . import _native
from ._files import File, Path, StorageOptions
from ._output import replacing


def compress(
    source: Path | Iterable[Path],
    destination: Path | None = None,
    *,
    level: int = 6,
    method: str = "repair",
    bits: int | None = None,
    format: int | None = None,
    threads: int = 0,
    overwrite: bool = False,
    storage_options: StorageOptions = None,
) -> str:
    """Compresses files into an archive, as `vf compress`, and returns the archive's name.

    The sources are kept. The archive appears under its name only once it is complete.

    Args:
        source: A path or fsspec URL; or several, which become named members. For a folder,
            use `pack`.
        destination: A path or fsspec URL. For one source the default is its name and ".vf".
        level: From 1, the quickest, to 9, the smallest.
        method: How the dictionary is made, as `vf compress --method`.
        bits: Bits per codeword, or `None` to let the method choose.
        format: The version of the format: 1, which every release reads, or 2. `None` means 2 for
            the method "repair", and 1 for the others.
        threads: How many threads to use; 0 means one for each core.
        overwrite: Replace `destination` if it exists, instead of raising `FileExistsError`.
        storage_options: Arguments for the file systems of the URLs.
    """
    writer = _native.Writer(compression(level, method, bits, threads, format))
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
            raise ValueError(f"{target.shown}: the archive would replace its own source")
    members = _members(sources)

    with replacing(target, sources, overwrite=overwrite, inherit=not named) as write:
        for name, file in members.items():
            if named:
                status = _status(file)
                mode, mtime = (status.st_mode, status.st_mtime_ns) if status else (0o644, 0)
                write(writer.start_member(name, stat.S_IMODE(mode), mtime))
            for chunk in _chunks(file):
                write(writer.write(chunk))
        write(writer.finish())
    return target.name


def compression(
    level: int, method: str, bits: int | None, threads: int, format: int | None
) -> _native.Compression:
    if min(level, bits or 0, threads) < 0:
        raise ValueError("level, bits and threads cannot be negative")
    if format not in (None, 1, 2):
        raise ValueError(f"format {format!r} is not 1 or 2")
    return _native.Compression(level, method, bits, threads, format)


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
            raise ValueError(f"{file.shown} would have the same member name as {first.shown}")
    return members


def _member_name(file: File) -> bytes:
    """What follows the root and the last `..`, so that extracting stays inside its folder."""
    path = PurePath(file.shown.rpartition("://")[2])
    parts: list[str] = []
    for part in path.parts[1:] if path.anchor else path.parts:
        parts = [] if part == ".." else [*parts, part]
    return os.fsencode("/".join(parts))


def _chunks(file: File) -> Iterator[bytes]:
    return file.chunks()
