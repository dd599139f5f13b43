"""The block index of a folder."""

import os
from typing import Literal, NamedTuple

from . import _native
from ._files import Path, on_disk

Coverage = Literal["indexed", "touched", "damaged", "outdated", "missing"]


class IndexUpdate(NamedTuple):
    """What `Index.update` or `Index.remove` did. Use the fields by name: more may be added."""

    added: int
    """How many index files were written. Archives in one folder with the same bytes share one."""
    removed: int
    """How many were removed."""
    failures: list[Exception]
    """An exception for each archive or folder that had to be left out."""


class IndexedArchive(NamedTuple):
    """An archive under the folder of an index. Use the fields by name: more may be added."""

    path: str
    size: int
    """The length of its text."""
    coverage: Coverage
    """An update makes it "indexed". A "touched" archive is covered, but has to be checked."""


class IndexStatus(NamedTuple):
    """What `Index.status` found. Use the fields by name: more may be added."""

    archives: list[IndexedArchive]
    size: int
    """The bytes that the index takes."""
    failures: list[Exception]
    """An exception for each archive or folder that could not be read."""


class Index:
    """The index of the archives in a folder on disk and below it, as `vf index` keeps it.

    `count` and `search` use it by themselves, to skip the blocks that cannot match.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = on_disk(folder)

    def __repr__(self) -> str:
        return f"Index({self.folder!r})"

    def update(self, *, threads: int = 0) -> IndexUpdate:
        """Indexes the archives that are new or changed, and forgets those that are gone."""
        if threads < 0:
            raise ValueError("threads cannot be negative")
        return IndexUpdate(*_native.Index(self.folder).update(threads))

    def status(self) -> IndexStatus:
        """Tells which archives are covered, and changes nothing."""
        rows, size, failures = _native.Index(self.folder).status()
        archives = [IndexedArchive(os.fspath(row[0]), *row[1:]) for row in rows]
        return IndexStatus(archives, size, failures)

    def remove(self) -> IndexUpdate:
        """Removes the index."""
        return IndexUpdate(*_native.Index(self.folder).remove())


for _public in (Index, IndexedArchive, IndexStatus, IndexUpdate):
    _public.__module__ = "vfgrep"
