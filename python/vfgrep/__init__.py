"""Search compressed text without decompressing it.

`count` and `search` are grep, `compress` writes a `.vf` archive, and `open` reads one as a
seekable file. Each takes a path or an fsspec URL. `vfgrep.dask` spreads a search over a cluster.
"""

from ._compress import compress
from ._errors import ArchiveError, Error, LimitError, PatternError
from ._native import VERSION as _VERSION
from ._open import open
from ._search import Match, count, search

__version__ = _VERSION
__all__ = [
    "ArchiveError",
    "Error",
    "LimitError",
    "Match",
    "PatternError",
    "compress",
    "count",
    "open",
    "search",
]
