"""An archive as a file to write a log to."""

import builtins
import io
import os
from typing import TYPE_CHECKING

from . import _native
from ._compress import compression
from ._files import Path, on_disk

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class Writer(io.BufferedIOBase):
    """A binary file on disk whose text is compressed, and can be searched after each `flush`.

    The file has its name from the start. Wrap it in `io.TextIOWrapper` to write `str`.

    Args:
        path: The archive to write.
        append: Add to the archive if it exists, instead of raising `FileExistsError`.
        level, threads: As for `compress`.
    """

    _file: io.BufferedWriter | None = None

    def __init__(
        self, path: Path, *, append: bool = False, level: int = 6, threads: int = 0
    ) -> None:
        self.name = os.fsdecode(path)
        self._writer = _native.Writer(compression(level, "repair", None, threads, None))
        self._file = builtins.open(on_disk(path), "ab" if append else "xb")  # noqa: SIM115
        if self._file.tell() == 0:
            self.flush()

    def _opened(self) -> io.BufferedWriter:
        if self._file is None:
            raise ValueError("I/O operation on closed file")
        return self._file

    def _put(self, ready: bytes) -> None:
        file = self._opened()
        file.write(ready)
        file.flush()

    def writable(self) -> bool:
        return True

    def write(self, text: "ReadableBuffer", /) -> int:
        self._opened()
        data = bytes(memoryview(text))
        self._put(self._writer.write(data))
        return len(data)

    def flush(self) -> None:
        """Writes all the text so far. The file then reads as a whole archive."""
        # The base class flushes once more as it closes.
        if self._file is not None or self.closed:
            self._opened()
            self._put(self._writer.flush())

    def close(self) -> None:
        try:
            if self._file is not None:
                with self._file:
                    self._put(self._writer.finish())
        finally:
            self._file = None
            super().close()
