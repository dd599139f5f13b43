"""The range of times of a search."""

import os
import warnings
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from typing import Any, Self

from . import _native

Instant = str | datetime | date


@dataclass(frozen=True)
class Times:
    """The ends are nanoseconds since 1970, so that `-2h` means the same to every worker."""

    since: int | None = None
    until: int | None = None
    format: str | None = None
    zone: str | None = None
    """That of the log's timestamps."""
    year: int | None = None
    key: str | None = None

    def __post_init__(self) -> None:
        if self.year is not None and not 1000 <= self.year <= 9998:
            raise ValueError("year takes four digits")

    @classmethod
    def take(cls, options: dict[str, Any], *, always: bool) -> Self | None:
        """Removes the options for times from `options`; `None` if times are not needed."""
        names = ("since", "until", "time_format", "zone", "log_zone", "year")
        since, until, time_format, zone, log_zone, year = (options.pop(it, None) for it in names)
        key = options.pop("time_key", None)
        # Records may start at timestamps of the user's own form.
        if since is None and until is None and not always and not options.get("records"):
            return None
        zone = local_zone() if zone is None else zone
        log_zone = zone if log_zone is None else log_zone
        times = cls(format=time_format, zone=log_zone, year=year, key=key)
        first, end = times._nanoseconds(since, zone), times._nanoseconds(until, zone)
        if first is not None and end is not None and end < first:
            warnings.warn("the range of times ends before it starts", stacklevel=4)
        return replace(times, since=first, until=end)

    def _nanoseconds(self, instant: Instant | None, zone: str | None) -> int | None:
        if instant is None:
            return None
        if isinstance(instant, datetime) and instant.utcoffset() is not None:
            return (instant - _EPOCH) // timedelta(microseconds=1) * 1000
        text = instant.isoformat() if isinstance(instant, date) else instant
        return _native.parse_time(text, zone, self)


_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def as_datetime(nanoseconds: int) -> datetime:
    return _EPOCH + timedelta(microseconds=nanoseconds // 1000)


def local_zone() -> str | None:
    """The zone that `TZ` names now, which workers then share; `None` leaves it to each process."""
    zone = os.environ.get("TZ")
    try:
        _native.parse_time("now", zone, Times())
    except ValueError:
        return None
    return zone
