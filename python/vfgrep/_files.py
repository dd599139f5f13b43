"""Paths and URLs. fsspec is imported only for a URL."""

import errno
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

from . import _native

Path: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]
StorageOptions: TypeAlias = Mapping[str, Any] | None


def os_error(number: int, name: str) -> OSError:
    """The subclass of `OSError` that the system would give."""
    return OSError(number, os.strerror(number), name)


def encode(text: str | bytes) -> bytes:
    """Undoes the decoding of lines and member names."""
    if isinstance(text, str):
        return text.encode("utf-8", "surrogateescape")
    return bytes(memoryview(text))


@dataclass(frozen=True)
class File:
    """A file on disk or in an fsspec file system. It can be sent to another process."""

    name: str
    """What results and exceptions call it."""
    path: str
    fs: Any = None
    """`None` on disk."""

    @classmethod
    def locate(cls, path: Path, storage_options: StorageOptions) -> Self:
        name = os.fsdecode(path)
        if "://" not in name:
            # A lazy search or a worker may have another working directory by the time it opens it.
            return cls(name, name if os.path.isabs(name) else os.path.join(os.getcwd(), name))

        import fsspec.core
        import fsspec.implementations.local

        fs, inner = fsspec.core.url_to_fs(name, **(storage_options or {}))
        on_disk = type(fs) is fsspec.implementations.local.LocalFileSystem
        return cls(name, inner, None if on_disk else fs)

    def size(self) -> int:
        """Its length now. It is an error if it is missing, or a folder."""
        if self.fs is None:
            try:
                size = os.stat(self.path).st_size
            except OSError as error:
                error.filename = self.name
                raise
            if os.path.isdir(self.path):
                raise os_error(errno.EISDIR, self.name)
            return size

        self.fs.invalidate_cache(self.path)
        try:
            info = self.fs.info(self.path)
        except FileNotFoundError as error:
            raise os_error(errno.ENOENT, self.name) from error
        if info["type"] == "directory":
            raise os_error(errno.EISDIR, self.name)
        if info.get("size") is None:
            raise OSError(errno.ESPIPE, "The server does not give the file's size", self.name)
        return int(info["size"])

    def input(self) -> _native.Input:
        size = self.size()
        if self.fs is None:
            return _native.Input.local(self.name, self.path)
        return _native.Input.remote(self.name, size, self._fetch)

    def _fetch(self, start: int, end: int) -> bytes:
        try:
            data: bytes = self.fs.cat_file(self.path, start=start, end=end)
        except Exception as error:
            error.add_note(f"while reading bytes {start} to {end} of {self.name}")
            raise
        if len(data) != end - start:
            cause = "it shrank" if len(data) < end - start else "the server ignores ranges"
            raise OSError(
                errno.EIO, f"Got {len(data)} bytes, not {end - start}: {cause}", self.name
            )
        return data
