"""An archive as a file to write a log to."""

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

    The file has its name from the start. Wrap it in `io.TextIOWrapper` to write `str`. Any
    thread may call its methods, and other writers may add to the file at the same time.

    Args:
        path: The archive to write.
        append: Add to the archive if it exists, instead of raising `FileExistsError`.
        follow_name: With `append`, go on in a new file when the archive is renamed or removed.
        level, threads: As for `compress`.
    """

    _writer: _native.LiveWriter | None = None

    def __init__(
        self,
        path: Path,
        *,
        append: bool = False,
        follow_name: bool = False,
        level: int = 6,
        threads: int = 0,
    ) -> None:
        if follow_name and not append:
            raise ValueError("follow_name needs append")
        self.name = os.fsdecode(path)
        options = compression(level, "repair", None, threads, None)
        self._writer = _native.LiveWriter(on_disk(path), options, append, follow_name)

    def _opened(self) -> _native.LiveWriter:
        if (writer := self._writer) is None:
            raise ValueError("I/O operation on closed file")
        return writer

    def writable(self) -> bool:
        return True

    def write(self, text: "ReadableBuffer", /) -> int:
        data = bytes(memoryview(text))
        self._opened().write(data)
        return len(data)

    def flush(self) -> None:
        """Writes all the text so far. The file then reads as a whole archive."""
        # The base class flushes once more as it closes.
        if self._writer is not None or self.closed:
            self._opened().flush()

    def close(self) -> None:
        try:
            if (writer := self._writer) is not None:
                writer.finish()
        finally:
            self._writer = None
            super().close()
