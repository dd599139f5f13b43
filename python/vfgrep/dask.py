"""Searches spread over Dask, with one partition for each split of each archive.

This module needs the extra `vfgrep[dask]`. Every worker needs the same release of vfgrep, and must
see the files under the same paths or URLs.
"""

import uuid
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, Unpack

try:
    from dask.bag.core import Bag, Item
    from dask.utils import parse_bytes
except ImportError as error:
    raise ImportError("vfgrep.dask needs Dask: install the extra vfgrep[dask]") from error

from ._files import File, Path, StorageOptions
from ._globs import expand
from ._narrowing import Patterns
from ._search import CountOptions, Match, Request, SearchOptions, each_path
from ._tally import Counting, TallyOptions

__all__ = ["count", "search", "tally"]

_SPLIT_SIZE = "64 MiB"
# Planning waits on the network, not on the processor.
_PLANNING_THREADS = 32


def search(
    pattern: Patterns,
    paths: Path | Iterable[Path],
    *,
    split_size: int | str = _SPLIT_SIZE,
    storage_options: StorageOptions = None,
    **options: Unpack[SearchOptions],
) -> Bag:
    """A bag of `vfgrep.Match`, in the order of the files and their lines.

    This call lists the files and reads the directories of the large ones; the bag does the rest.
    Files that are not `.vf` archives get one partition each, as do all files under the options for
    context, `max_count`, `last`, `records`, `skip_binary`, `null_data` or a named `encoding`.

    Args:
        pattern, storage_options, options: As in `vfgrep.search`, but `threads` defaults to 1.
        paths: A path, URL or glob, or several. The files that a glob finds are sorted.
        split_size: About how many bytes of archive make a partition: a number, or like "64 MiB".
    """
    request = Request.parse(pattern, {"threads": 1, **options}, SearchOptions)
    can_split = request.compile(warn=True).can_split()
    parts = _plan(paths, split_size, can_split, storage_options)
    return _bag("vfgrep-search", partial(_search_part, request), parts)


def count(
    pattern: Patterns,
    paths: Path | Iterable[Path],
    *,
    split_size: int | str = _SPLIT_SIZE,
    storage_options: StorageOptions = None,
    **options: Unpack[CountOptions],
) -> Item:
    """How many lines of all the files are selected, once computed. No line is decoded for it.

    The arguments are those of `search`, less the ones for context and `only_matching`.
    """
    request = Request.parse(pattern, {"threads": 1, **options}, CountOptions)
    can_split = request.compile(warn=True).can_split()
    parts = _plan(paths, split_size, can_split, storage_options)
    total: Item = _bag("vfgrep-count", partial(_count_part, request), parts).sum()
    return total


def tally(
    pattern: Patterns,
    paths: Path | Iterable[Path],
    *,
    split_size: int | str = _SPLIT_SIZE,
    storage_options: StorageOptions = None,
    **options: Unpack[TallyOptions],
) -> Item:
    """The rows of `vfgrep.tally`, once computed. Each split is counted where it lies, and only the
    counts travel.

    The other arguments are those of `search`.
    """
    counting, request = Counting.parse(pattern, {"threads": 1, **options})
    can_split = request.compile(warn=True).can_split()
    parts = _plan(paths, split_size, can_split, storage_options)
    tallies = _bag("vfgrep-tally", partial(_tally_part, counting, request), parts)
    merged = tallies.reduction(counting.merge, counting.merge)
    rows: Item = merged.apply(partial(counting.rows_of, as_str=request.as_str))
    return rows


def _tally_part(
    counting: Counting, request: Request, file: File, split: bytes | None
) -> list[bytes]:
    return [counting.count(request, request.compile(warn=False), [file], split).to_bytes()]


def _search_part(request: Request, file: File, split: bytes | None) -> list[Match[Any]]:
    return list(request.search(request.compile(warn=False), file, split))


def _count_part(request: Request, file: File, split: bytes | None) -> list[int]:
    return [request.count(request.compile(warn=False), file, split)]


def _bag(
    label: str, work: Callable[[File, bytes | None], object], parts: list[tuple[File, bytes | None]]
) -> Bag:
    # A name derived from the arguments would let a cluster serve results for files since changed.
    name = f"{label}-{uuid.uuid4().hex}"
    tasks = [(partial(work, *part),) for part in parts]
    return Bag({(name, index): task for index, task in enumerate(tasks)}, name, len(tasks))


def _plan(
    paths: Path | Iterable[Path],
    split_size: int | str,
    can_split: bool,
    storage_options: StorageOptions,
) -> list[tuple[File, bytes | None]]:
    """Each file with each of its splits, or with `None` if it is searched whole."""
    target = parse_bytes(split_size)
    if target < 1:
        raise ValueError("split_size must be positive")
    globs = each_path(paths)
    files = [file for path in globs for file in expand(File.locate(path, storage_options))]
    if not files:
        raise ValueError("there are no paths to search")

    def parts(file: File) -> list[tuple[File, bytes | None]]:
        splits = file.input().splits(target) if file.size() > target and can_split else None
        return [(file, split) for split in splits] if splits else [(file, None)]

    pool = ThreadPoolExecutor(_PLANNING_THREADS)
    try:
        return [part for of_file in pool.map(parts, files) for part in of_file]
    finally:
        pool.shutdown(cancel_futures=True)
