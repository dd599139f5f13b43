"""The options that narrow what a pattern selects."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

from . import _native
from ._files import encode

Patterns = str | bytes | Iterable[str] | Iterable[bytes]
Texts = str | bytes | Iterable[str | bytes]


def listed(items: Any) -> list[Any]:
    """One text as a list of it, and `None` as an empty one."""
    return [items] if isinstance(items, str | bytes) else [*(() if items is None else items)]


@dataclass(frozen=True)
class Narrowing:
    """It holds any list that a condition names, so a worker needs no such file."""

    patterns: tuple[tuple[tuple[bytes, ...], bool], ...]
    """Each list of patterns, with whether a line must not match it."""
    conditions: tuple[tuple[bytes, bytes | None], ...]
    extracts: tuple[str, ...]
    log_format: str | None
    records: bool
    start: bytes | None

    @classmethod
    def take(cls, options: dict[str, Any]) -> Self:
        """Removes these options from `options`."""
        required = [(listed(item), False) for item in listed(options.pop("and_", None))]
        forbidden = listed(options.pop("not_", None))
        # A Perl pattern has to stand alone.
        groups = [[it] for it in forbidden] if options.get("syntax") == "perl" else [forbidden]
        lists = [*required, *((group, True) for group in groups if group)]
        conditions = map(encode, listed(options.pop("where", None)))
        records = options.pop("records", False)
        return cls(
            tuple((tuple(map(encode, patterns)), is_negated) for patterns, is_negated in lists),
            tuple((condition, _list_of(condition)) for condition in conditions),
            tuple(listed(options.pop("extract", None))),
            options.pop("log_format", None),
            bool(records),
            encode(records) if isinstance(records, str | bytes) else None,
        )


def _list_of(condition: bytes) -> bytes | None:
    if (name := _native.list_of(condition)) is None:
        return None
    with open(name, "rb") as file:
        return file.read()
