"""Search compressed text without decompressing it.

`count` and `search` are grep, `compress` writes a `.vf` archive, and `open` reads one as a
seekable file. Each takes a path or an fsspec URL. `pack` and `extract` store and restore trees,
`tally` counts lines by their values, `merge` and `follow` search logs by time or as they grow,
an `Index` speeds up searches of a folder, and `vfgrep.dask` spreads a search over a cluster.
"""

from ._compress import compress
from ._errors import ArchiveError, Error, LimitError, PatternError
from ._index import Index, IndexedArchive, IndexStatus, IndexUpdate
from ._listing import ListedMember, Listing, listing
from ._native import VERSION as _VERSION
from ._open import open
from ._search import Match, count, follow, merge, search
from ._tally import Row, tally
from ._trees import extract, pack
from ._writer import Writer

__version__ = _VERSION
__all__ = [
    "ArchiveError",
    "Error",
    "Index",
    "IndexStatus",
    "IndexUpdate",
    "IndexedArchive",
    "LimitError",
    "ListedMember",
    "Listing",
    "Match",
    "PatternError",
    "Row",
    "Writer",
    "compress",
    "count",
    "extract",
    "follow",
    "listing",
    "merge",
    "open",
    "pack",
    "search",
    "tally",
]
