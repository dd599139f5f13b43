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
    file: File, *, overwrite: bool, private: bool, like: os.stat_result | None
) -> AbstractContextManager[BinaryIO]:
    """A stream to a temporary file, which becomes `file` unless the block raises.

    On disk, only its owner can read it if it is `private`; at the end it takes the permissions and
    times of `like`.
    """
    if file.fs is not None:
        return _remote(file, overwrite)
    return _on_disk(file, overwrite, 0o600 if private or like else 0o666, like)


def _temporary_name() -> str:
    return f".vf-{secrets.token_hex(8)}.tmp"


@contextmanager
def _on_disk(
    file: File, overwrite: bool, mode: int, like: os.stat_result | None
) -> Iterator[BinaryIO]:
    if os.path.isdir(file.path):
        raise os_error(errno.EISDIR, file.name)
    if not overwrite and os.path.lexists(file.path):
        raise os_error(errno.EEXIST, file.name)
    if os.path.exists(file.path) and not os.path.isfile(file.path):
        raise OSError(errno.EINVAL, "Not a regular file", file.name)
    temporary = os.path.join(os.path.dirname(file.path), _temporary_name())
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
            # The group is another, so it and the others get only what both had.
            shared = mode & mode >> 3 & 0o007
            mode = mode & 0o700 | shared << 3 | shared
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
