"""Files that appear under their name only once they are complete."""

import errno
import glob
import os
import posixpath
import secrets
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

from . import _native
from ._files import File, os_error

Write = Callable[[bytes], object]


def replacing(
    file: File, sources: list[File], *, overwrite: bool, inherit: bool
) -> AbstractContextManager[Write]:
    """A function that writes to a temporary file, which becomes `file` unless the block raises.

    On disk, it is no more open than `sources`; with `inherit` it has the attributes of the first.
    """
    if file.fs is not None:
        return _remote(file, overwrite)
    return _on_disk(
        file, [source.path for source in sources if source.fs is None], overwrite, inherit
    )


def check_regular(file: File) -> None:
    """Refuses a device or a pipe, which the library would write to as a stream."""
    if os.path.exists(file.path) and not (os.path.isfile(file.path) or os.path.isdir(file.path)):
        raise OSError(errno.EINVAL, "Not a regular file", file.shown)


@contextmanager
def _on_disk(file: File, sources: list[str], overwrite: bool, inherit: bool) -> Iterator[Write]:
    if os.path.isdir(file.path):
        raise os_error(errno.EISDIR, file.shown)
    if not overwrite and os.path.lexists(file.path):
        raise os_error(errno.EEXIST, file.shown)
    check_regular(file)
    output = _native.Output(file.shown, file.path, sources, inherit, overwrite)
    try:
        yield output.write
        output.commit()
    finally:
        output.discard()


@contextmanager
def _remote(file: File, overwrite: bool) -> Iterator[Write]:
    def check_free() -> None:
        file.fs.invalidate_cache(file.path)
        if file.fs.isdir(file.path):
            raise os_error(errno.EISDIR, file.shown)
        if not overwrite and file.fs.exists(file.path):
            raise os_error(errno.EEXIST, file.shown)

    temporary = posixpath.join(posixpath.dirname(file.path), f".vf-{secrets.token_hex(8)}.tmp")
    with file.guard():
        check_free()
        try:
            with file.fs.open(temporary, "wb") as out:
                yield out.write
            check_free()
            _rename(file, temporary)
        except BaseException:
            with suppress(Exception):
                file.fs.rm_file(temporary)
            raise


def _rename(file: File, temporary: str) -> None:
    # Where fsspec moves by copying, it takes a path that holds `[`, `*` or `?` for a glob.
    if glob.has_magic(temporary):
        with suppress(NotImplementedError):
            file.fs.cp_file(temporary, file.path)
            file.fs.rm_file(temporary)
            return
    file.fs.mv(temporary, file.path)
