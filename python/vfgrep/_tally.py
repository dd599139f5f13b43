"""Counting lines by their values and times."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from decimal import Decimal
from typing import Any, Self, TypeAlias, Unpack
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from . import _native
from ._files import File, Path, StorageOptions
from ._narrowing import Patterns, listed
from ._search import CountOptions, Request, each_path
from ._times import local_zone

Row: TypeAlias = dict[str, Any]

_PERCENTILES = ("p50", "p90", "p99", "max")


class TallyOptions(CountOptions, total=False):
    """The keyword arguments of `tally`."""

    by: str | Iterable[str]
    top: int | None
    sum: str | None
    percentiles: str | None
    histogram: str | None


@dataclass(frozen=True)
class Counting:
    """What to count by. It can be sent to another process."""

    by: tuple[str, ...]
    top: int | None
    sum: str | None
    percentiles: str | None
    histogram: str | None
    zone: str | None

    @classmethod
    def parse(cls, pattern: Patterns, options: Mapping[str, Any]) -> tuple[Self, Request]:
        given = dict(options)
        by = tuple(listed(given.pop("by", None)))
        top, total, spread, span = (
            given.pop(name, None) for name in ("top", "sum", "percentiles", "histogram")
        )
        if top is not None and top < 0:
            raise ValueError("top cannot be negative")
        counting = cls(by, top, total, spread, span, given.get("zone") or local_zone())
        # This checks the span and the zone before any file is looked at.
        _native.Tally(counting)
        return counting, Request.parse(pattern, given, CountOptions, reads_times=span is not None)

    def count(
        self, request: Request, searcher: _native.Searcher, files: list[File], split: bytes | None
    ) -> _native.Tally:
        tally = _native.Tally(self)
        searcher.tally([request.input(file) for file in files], split, tally).take(False)
        return tally

    def merge(self, tallies: Iterable[bytes]) -> bytes:
        tally = _native.Tally(self)
        for other in tallies:
            tally.merge(other)
        return tally.to_bytes()

    def rows_of(self, stored: bytes, *, as_str: bool) -> list[Row]:
        tally = _native.Tally(self)
        tally.merge(stored)
        return self.rows(tally, as_str)

    def rows(self, tally: _native.Tally, as_str: bool) -> list[Row]:
        lacks = zip(tally.left_out(), ["a time", "a key", "a number"], strict=True)
        if parts := [f"{count} without {lack}" for count, lack in lacks if count]:
            warnings.warn(f"lines were left out: {' and '.join(parts)}", stacklevel=3)
        rows = []
        for count, total, spread, start, values in tally.rows(self.top, as_str):
            row: Row = {"count": count}
            if total is not None:
                row["sum"] = Decimal(total) if "." in total else int(total)
            if self.percentiles is not None:
                row |= dict.fromkeys(_PERCENTILES)
                row |= zip(_PERCENTILES, spread or [], strict=False)
            if start is not None:
                row["start"] = datetime.fromisoformat(start)
            for key, value in zip(self.by, values, strict=True):
                row[f"{key}_" if key in row else key] = value if count else None
            rows.append(row)
        # pandas takes a column for times only if they all have one zone.
        if len({row["start"].tzinfo for row in rows if self.histogram}) > 1:
            zone = _zone_or_utc(self.zone)
            for row in rows:
                row["start"] = row["start"].astimezone(zone)
        return rows


def _zone_or_utc(name: str | None) -> tzinfo:
    try:
        return ZoneInfo(name) if name else UTC
    except (ZoneInfoNotFoundError, ValueError):
        return UTC


def tally(
    pattern: Patterns,
    paths: Path | Iterable[Path],
    *,
    storage_options: StorageOptions = None,
    **options: Unpack[TallyOptions],
) -> list[Row]:
    """Counts the selected lines of all the files by their values, as `--count-by`.

    Each row is a dict, so the list goes straight into `pandas.DataFrame`. It has `count`; `sum`, an
    `int` or a `Decimal`; `p50`, `p90`, `p99` and `max`; `start`, a `datetime`; and the keys, with
    `_` after any that has one of those names. A warning says how many lines were left out.

    Args:
        by: A key or several, which may be "@match", "@file" or "@kind".
        top: How many rows to give; in a histogram with keys, of each span.
        sum, percentiles: Keys of numbers, as `--sum` and `--percentiles`.
        histogram: The length of the spans of time, such as "10m" or "auto", in the zone `zone`.
        pattern, storage_options, options: As in `count`.
    """
    counting, request = Counting.parse(pattern, options)
    searcher = request.compile(warn=True)
    files = [File.locate(path, storage_options) for path in each_path(paths)]
    return counting.rows(counting.count(request, searcher, files, None), request.as_str)
