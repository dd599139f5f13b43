"""What an archive holds."""

from dataclasses import dataclass
from datetime import datetime

from ._files import File, Path, StorageOptions
from ._times import Times, as_datetime, local_zone


@dataclass(frozen=True)
class ListedMember:
    """One member. Its times are in whole seconds, and `None` if it has no timestamp."""

    name: str | None
    """`None` for unnamed text."""
    size: int
    lines: int
    first_time: datetime | None
    last_time: datetime | None


@dataclass(frozen=True)
class Listing:
    """The members of an archive, and what they come to together."""

    members: list[ListedMember]
    size: int
    lines: int
    first_time: datetime | None
    last_time: datetime | None


def listing(
    path: Path,
    *,
    time_format: str | None = None,
    log_zone: str | None = None,
    year: int | None = None,
    storage_options: StorageOptions = None,
) -> Listing:
    """The members of an archive with the period that each covers, as `vf list --times`.

    The arguments are those of `search`.
    """
    times = Times(format=time_format, zone=log_zone or local_zone(), year=year)
    source = File.locate(path, storage_options).input(with_mtime=True)
    members = [
        ListedMember(
            None if name is None else name.decode("utf-8", "surrogateescape"),
            size,
            lines,
            as_datetime(period[0]) if period else None,
            as_datetime(period[1]) if period else None,
        )
        for name, size, lines, period in source.members(times)
    ]
    return Listing(
        members,
        sum(member.size for member in members),
        sum(member.lines for member in members),
        min((member.first_time for member in members if member.first_time), default=None),
        max((member.last_time for member in members if member.last_time), default=None),
    )
