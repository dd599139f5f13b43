"""The range of times of a search."""

import os
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import Any, Self

from . import _native

Instant = str | datetime | date


@dataclass(frozen=True)
class Times:
    """The ends are nanoseconds since 1970, so that `-2h` means the same to every worker."""

    since: int | None
    until: int | None
    format: str | None
    zone: str | None

    @classmethod
    def take(cls, options: dict[str, Any], *, always: bool) -> Self | None:
        """Removes the options for times from `options`; `None` if times are not needed."""
        since, until = options.pop("since", None), options.pop("until", None)
        time_format, zone = options.pop("time_format", None), options.pop("zone", None)
        if since is None and until is None and not always:
            return None
        zone = _local_zone() if zone is None else zone
        return cls(_nanoseconds(since, zone), _nanoseconds(until, zone), time_format, zone)


def _local_zone() -> str | None:
    """The zone that `TZ` names now, which workers then share; `None` leaves it to each process."""
    zone = os.environ.get("TZ")
    try:
        _native.parse_time("now", zone)
    except ValueError:
        return None
    return zone


def _nanoseconds(instant: Instant | None, zone: str | None) -> int | None:
    if instant is None:
        return None
    if isinstance(instant, datetime) and instant.utcoffset() is not None:
        return (instant - datetime(1970, 1, 1, tzinfo=UTC)) // timedelta(microseconds=1) * 1000
    return _native.parse_time(instant.isoformat() if isinstance(instant, date) else instant, zone)
