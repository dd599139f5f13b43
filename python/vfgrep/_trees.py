"""Packing and extracting trees."""

import os
import posixpath
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from . import _native
from ._compress import compression
from ._files import File, Path, StorageOptions, on_disk
from ._output import check_regular
from ._search import Globs, each_path, member_globs


def pack(
    paths: Path | Iterable[Path],
    destination: Path,
    *,
    level: int = 6,
    method: str = "repair",
    bits: int | None = None,
    format: int | None = None,
    threads: int = 0,
    overwrite: bool = False,
) -> str:
    """Stores files, folders and links on disk as the members of one archive, and returns its name.

    Links are stored as links, unless a path ends in "/". Devices, pipes and sockets are left out,
    each with a warning. The other arguments are those of `compress`.
    """
    settings = compression(level, method, bits, threads, format)
    target = File(os.fsdecode(destination), on_disk(destination))
    check_regular(target)
    _native.pack([on_disk(path) for path in each_path(paths)], target.path, settings, overwrite)
    return target.name


def extract(
    source: Path,
    folder: Path | None = None,
    *,
    members: Globs | None = None,
    exclude_members: Globs | None = None,
    threads: int = 0,
    overwrite: bool = False,
    storage_options: StorageOptions = None,
) -> list[str]:
    """Restores what an archive holds, as `vf decompress`, and returns the files and links written.

    Nothing is written outside `folder`, whatever the archive says. If a member is refused, the
    others are still extracted, and then the first refusal is raised with a note for each other one.

    Args:
        source: A path or fsspec URL: an archive, tar, zip, or a common compressed format. A URL is
            first copied to a temporary file.
        folder: Where to write, made if it is missing. By default members go into the current
            folder, and unnamed text goes beside `source`, under that name less its suffix.
        members, exclude_members: A glob or several, as in `search`.
        threads: How many threads to use; 0 means one for each core.
        overwrite: Replace files that exist, instead of raising `FileExistsError`.
        storage_options: Arguments for the URL's file system.
    """
    if threads < 0:
        raise ValueError("threads cannot be negative")
    globs = member_globs(members, exclude_members)
    file = File.locate(source, storage_options)
    target = None if folder is None else on_disk(folder)
    if target is None and file.fs is not None:
        target = os.curdir
    with _as_path(file) as path:
        written, refusals = _native.extract(path, target, globs, overwrite, threads)
    if refusals:
        for other in refusals[1:]:
            refusals[0].add_note(str(other))
        raise refusals[0]
    return [os.fspath(path) for path in written]


@contextmanager
def _as_path(file: File) -> Iterator[str]:
    """The file's path, or that of a copy with the same last name. Exceptions name the original."""
    if file.fs is None:
        yield on_disk(file.name)
        return
    with tempfile.TemporaryDirectory() as folder:
        name = posixpath.basename(file.shown.partition("::")[0])
        copy = os.path.join(folder, name or "archive")
        with open(copy, "wb") as out:
            out.writelines(file.chunks())
        try:
            yield copy
        except OSError as error:
            if error.filename == copy:
                error.filename = file.shown
            raise
