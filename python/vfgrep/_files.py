"""Paths and URLs. fsspec is imported only for a URL."""

import errno
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from datetime import UTC
from functools import partial
from typing import Any, Self, TypeAlias

from . import _native
from ._secrets import is_http, public, scrub

Path: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]
StorageOptions: TypeAlias = Mapping[str, Any] | None

_CHUNK_SIZE = 4 << 20
_RANGE_NOT_SATISFIABLE = 416


def os_error(number: int, name: str) -> OSError:
    """The subclass of `OSError` that the system would give."""
    return OSError(number, os.strerror(number), name)


def encode(text: str | bytes) -> bytes:
    """Undoes the decoding of lines and member names."""
    if isinstance(text, str):
        return text.encode("utf-8", "surrogateescape")
    return bytes(memoryview(text))


def on_disk(path: Path) -> str:
    """A path as it was given, or the one in a `file://` URL. Any other URL is an error."""
    name = os.fsdecode(path)
    if "://" not in name:
        return name
    if not name.startswith(("file://", "local://")):
        raise ValueError(f"{public(name)} is not on disk")
    return File.locate(name, None).path


@contextmanager
def _guard(url: str, note: str | None = None) -> Iterator[None]:
    """Has the block's exception be the one that fits, and hold no secret part of `url`."""
    try:
        yield
    except Exception as error:
        fit = error
        if "aiohttp" in sys.modules:
            from ._http import fitting

            fit = fitting(error, public(url))
        # What `error` came from is scrubbed with it, even where `fit` has passed over it.
        scrub(error, url)
        safe = scrub(fit, url)
        if note:
            safe.add_note(note)
        if safe is error:
            raise
        raise safe from safe.__cause__


@dataclass(frozen=True, repr=False)
class File:
    """A file on disk or in an fsspec file system. It can be sent to another process."""

    name: str
    """As it was given, which is what results call it."""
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

        with _guard(name):
            fs, inner = fsspec.core.url_to_fs(name, **(storage_options or {}))
        is_local = type(fs) is fsspec.implementations.local.LocalFileSystem
        return cls(name, inner, None if is_local else fs)

    @property
    def shown(self) -> str:
        """What exceptions and archives call it: its name without the secret parts of a URL."""
        return public(self.name)

    def __repr__(self) -> str:
        return f"File({self.shown!r})"

    def guard(self, note: str | None = None) -> AbstractContextManager[None]:
        """Every call of `fs` belongs inside this."""
        return _guard(self.name, note)

    def size(self) -> int:
        """Its length now. It is an error if it is missing, or a folder."""
        if self.fs is None:
            try:
                size = os.stat(self.path).st_size
            except OSError as error:
                error.filename = self.shown
                raise
            if os.path.isdir(self.path):
                raise os_error(errno.EISDIR, self.shown)
            return size

        try:
            with self.guard():
                self.fs.invalidate_cache(self.path)
                info = self.fs.info(self.path)
        except FileNotFoundError as error:
            if error.filename == self.shown:
                raise
            raise os_error(errno.ENOENT, self.shown) from error
        if info["type"] == "directory":
            raise os_error(errno.EISDIR, self.shown)
        if info.get("size") is None:
            raise OSError(errno.ESPIPE, "The server does not give the file's size", self.shown)
        return int(info["size"])

    def mtime(self) -> int | None:
        """In nanoseconds since 1970; `None` if its file system does not tell."""
        if self.fs is None:
            return os.stat(self.path).st_mtime_ns
        with self.guard():
            if is_http(self.path):
                return self._last_modified()
            try:
                return round(float(self.fs.modified(self.path).timestamp()) * 1e9)
            except NotImplementedError:
                return None

    def _last_modified(self) -> int | None:
        """fsspec does not pass this header on."""
        from email.utils import parsedate_to_datetime

        from fsspec.asyn import sync

        async def ask() -> str:
            session = await self.fs.set_session()
            options = {**self.fs.kwargs, **self._request_options(), "allow_redirects": True}
            # A signed URL may allow only GET.
            options["headers"] |= {"Range": "bytes=0-0"}
            async with session.get(self.fs.encode_url(self.path), **options) as reply:
                return str(reply.headers.get("Last-Modified", ""))

        try:
            moment = parsedate_to_datetime(sync(self.fs.loop, ask))
        except ValueError:
            return None
        return round(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() * 1e9)

    def _request_options(self) -> dict[str, Any]:
        """A range has to be of the file's own bytes, not of what a server compresses them to."""
        if not is_http(self.path):
            return {}
        return {"headers": {**self.fs.kwargs.get("headers", {}), "Accept-Encoding": "identity"}}

    def input(self, *, with_mtime: bool = False) -> _native.Input:
        size = self.size()
        mtime = self.mtime() if with_mtime else None
        if self.fs is None:
            return _native.Input.local(self.shown, self.path, mtime)
        if size == 0:
            self._fetch(size, 0, 0)
        return _native.Input.remote(self.shown, size, partial(self._fetch, size), mtime)

    def chunks(self) -> Iterator[bytes]:
        """All of its bytes, in order."""
        if self.fs is None:
            with open(self.path, "rb") as stream:
                yield from iter(partial(stream.read, _CHUNK_SIZE), b"")
            return
        with self.guard(), self.fs.open(self.path, "rb", **self._request_options()) as stream:
            yield from iter(partial(stream.read, _CHUNK_SIZE), b"")
            # A stream that can seek ends where the server said that it would.
            size = stream.tell() if is_http(self.path) and stream.seekable() else 0
        # A server that ignores ranges sends the whole file.
        if size and len(self._read(size - 1, size + 1)) not in (1, size):
            self._check_grown(size)

    def _fetch(self, size: int, start: int, end: int) -> bytes:
        """A range of the file, which was said to have `size` bytes."""
        # Some servers give a wrong size in reply to HEAD, so one byte past the end is asked for.
        is_checked = end == size and is_http(self.path)
        data = self._read(start, end + is_checked) if start < end + is_checked else b""
        if is_checked and len(data) > end - start and (start == 0 or len(data) == end - start + 1):
            self._check_grown(size)
            return data[: end - start]
        if len(data) != end - start:
            cause = "it shrank" if len(data) < end - start else "the server ignores ranges"
            raise OSError(
                errno.EIO, f"Got {len(data)} bytes, not {end - start}: {cause}", self.shown
            )
        return data

    def _read(self, start: int, end: int) -> bytes:
        try:
            with self.guard(f"while reading bytes {start} to {end} of {self.shown}"):
                data: bytes = self.fs.cat_file(
                    self.path, start=start, end=end, **self._request_options()
                )
        except OSError as error:
            # The range starts at or past the end of the file.
            if getattr(error, "status", None) == _RANGE_NOT_SATISFIABLE:
                return b""
            raise
        return data

    def _check_grown(self, size: int) -> None:
        """The file has more than `size` bytes, which is an error unless it has grown since."""
        if self.size() <= size:
            cause = f"The server gives the file's size as {size}, but has more of it"
            raise OSError(errno.EIO, cause, self.shown)
