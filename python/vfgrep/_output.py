"""Files that appear under their name only once they are complete."""

import errno
import os
import posixpath
import secrets
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import BinaryIO

from ._files import File, os_error


def replacing(
    file: File, overwrite: bool, like: os.stat_result | None
) -> AbstractContextManager[BinaryIO]:
    """A stream to a temporary file, which becomes `file` unless the block raises.

    On disk it takes the permissions and times of `like`.
    """
    return _on_disk(file, overwrite, like) if file.fs is None else _remote(file, overwrite)


def _temporary_name() -> str:
    return f".vf-{secrets.token_hex(8)}.tmp"


@contextmanager
def _on_disk(file: File, overwrite: bool, like: os.stat_result | None) -> Iterator[BinaryIO]:
    if os.path.isdir(file.path):
        raise os_error(errno.EISDIR, file.name)
    if not overwrite and os.path.lexists(file.path):
        raise os_error(errno.EEXIST, file.name)
    if os.path.exists(file.path) and not os.path.isfile(file.path):
        raise OSError(errno.EINVAL, "Not a regular file", file.name)
    temporary = os.path.join(os.path.dirname(file.path), _temporary_name())
    # Nobody may read the text here who could not read it in the source.
    mode = 0o600 if like else 0o666
    try:
        with open(temporary, "xb", opener=lambda path, flags: os.open(path, flags, mode)) as out:
            yield out
            out.flush()
            os.fsync(out.fileno())
        if like:
            _copy_status(like, temporary)
        if overwrite:
            os.replace(temporary, file.path)
        else:
            _link_new(temporary, file.path)
    except OSError as error:
        if error.errno is not None and error.filename in (None, temporary):
            raise os_error(error.errno, file.name) from error
        raise
    finally:
        with suppress(OSError):
            os.unlink(temporary)


def _copy_status(like: os.stat_result, path: str) -> None:
    mode = like.st_mode & 0o777
    if os.stat(path).st_gid != like.st_gid:
        try:
            os.chown(path, -1, like.st_gid)
        except OSError:
            # The source's group permissions are not meant for this group.
            mode &= ~0o070
    os.chmod(path, mode)
    os.utime(path, ns=(like.st_atime_ns, like.st_mtime_ns))


def _link_new(temporary: str, path: str) -> None:
    """Unlike a rename, a link fails if the name has been taken meanwhile."""
    try:
        os.link(temporary, path)
    except OSError:
        if os.path.lexists(path):
            raise os_error(errno.EEXIST, temporary) from None
        # The file system has no hard links.
        os.rename(temporary, path)


@contextmanager
def _remote(file: File, overwrite: bool) -> Iterator[BinaryIO]:
    def check_free() -> None:
        file.fs.invalidate_cache(file.path)
        if file.fs.isdir(file.path):
            raise os_error(errno.EISDIR, file.name)
        if not overwrite and file.fs.exists(file.path):
            raise os_error(errno.EEXIST, file.name)

    check_free()
    temporary = posixpath.join(posixpath.dirname(file.path), _temporary_name())
    try:
        with file.fs.open(temporary, "wb") as out:
            yield out
        check_free()
        file.fs.mv(temporary, file.path)
    except BaseException:
        with suppress(Exception):
            file.fs.rm_file(temporary)
        raise
