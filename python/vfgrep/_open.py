"""An archive's text as a file object."""

import errno
import io
import operator
from typing import TYPE_CHECKING, Literal, overload

from . import _native
from ._files import File, Path, StorageOptions, encode, os_error

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

_BUFFER_SIZE = 64 << 10
_CHUNK_SIZE = 1 << 20


class _RawText(io.RawIOBase):
    mode = "rb"

    def __init__(self, name: str, text: _native.Text) -> None:
        self.name = name
        self._text: _native.Text | None = text
        self._position = 0

    def _opened(self) -> _native.Text:
        if self._text is None:
            raise ValueError("I/O operation on closed file")
        return self._text

    def _next(self, size: int) -> bytes:
        data = self._opened().read(self._position, size)
        self._position += len(data)
        return data

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def readinto(self, buffer: "WriteableBuffer", /) -> int:
        with memoryview(buffer) as whole, whole.cast("B") as view:
            data = self._next(len(view))
            view[: len(data)] = data
        return len(data)

    def readall(self) -> bytes:
        return b"".join(iter(lambda: self._next(_CHUNK_SIZE), b""))

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        origins = {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: self._opened().size}
        if whence not in origins:
            raise ValueError(f"whence {whence} is not 0, 1 or 2")
        position = origins[whence] + operator.index(offset)
        if position < 0:
            raise os_error(errno.EINVAL, self.name)
        self._position = position
        return position

    def close(self) -> None:
        self._text = None
        super().close()


@overload
def open(
    path: Path,
    mode: Literal["r", "rb"] = "rb",
    *,
    member: str | bytes | None = None,
    storage_options: StorageOptions = None,
) -> io.BufferedReader: ...
@overload
def open(
    path: Path,
    mode: Literal["rt"],
    *,
    member: str | bytes | None = None,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    storage_options: StorageOptions = None,
) -> io.TextIOWrapper: ...
def open(
    path: Path,
    mode: str = "rb",
    *,
    member: str | bytes | None = None,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    storage_options: StorageOptions = None,
) -> io.BufferedReader | io.TextIOWrapper:
    """The text of an archive as a seekable file, which decodes only the blocks that are read.

    Args:
        path: A path or fsspec URL.
        mode: "rb" or "r" for bytes, as in `gzip.open`; "rt" for text, UTF-8 by default.
        member: The member to read. Without it, all members follow one another.
        encoding, errors, newline: For "rt", as in the built-in `open`.
        storage_options: Arguments for the URL's file system.
    """
    if mode not in ("r", "rb", "rt"):
        raise ValueError(f"mode {mode!r} is not 'r', 'rb' or 'rt'; vfgrep.compress writes archives")
    if mode != "rt" and (encoding, errors, newline) != (None, None, None):
        raise ValueError("encoding, errors and newline need mode 'rt'")
    file = File.locate(path, storage_options)
    text = _native.Text(file.input(), None if member is None else encode(member))
    reader: io.BufferedReader = io.BufferedReader(_RawText(file.shown, text), _BUFFER_SIZE)
    if mode == "rt":
        return io.TextIOWrapper(reader, encoding or "utf-8", errors, newline)
    return reader
