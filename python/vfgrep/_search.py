"""Counting and searching."""

import os
import warnings
from collections.abc import Callable, Generator, Iterable, Mapping
from dataclasses import dataclass, fields
from itertools import repeat
from typing import (
    Any,
    AnyStr,
    Generic,
    Literal,
    NamedTuple,
    Self,
    TypedDict,
    Unpack,
    overload,
)

from . import _native
from ._files import File, Path, StorageOptions, encode, on_disk
from ._narrowing import Narrowing, Patterns, Texts
from ._times import Instant, Times

Globs = str | bytes | Iterable[str | bytes]


def member_globs(members: Globs | None, excluded: Globs | None) -> tuple[tuple[bytes, bool], ...]:
    """Each glob with whether it includes. The last one that matches a member decides."""

    def listed(globs: Globs | None) -> list[bytes]:
        return [*map(encode, [globs] if isinstance(globs, str | bytes) else globs or [])]

    chosen = listed(members)
    # An empty list chooses no member, where `None` chooses them all.
    left_out = [b"*"] if members is not None and not chosen else listed(excluded)
    return (*((glob, True) for glob in chosen), *((glob, False) for glob in left_out))


class Match(NamedTuple, Generic[AnyStr]):
    """A selected line, or one of its context. Use the fields by name: more may be added."""

    path: str
    """The file, as it was given."""
    member: str | None
    """The name of the line's member; `None` in unnamed text."""
    line_number: int
    """Counted from 1 in the member."""
    text: AnyStr
    """The line without its terminator, or with `only_matching` the match."""
    offset: int
    """Where `text` starts, in bytes from the start of the member."""
    selected: bool
    """`False` for context."""


Match.__module__ = "vfgrep"


class CountOptions(TypedDict, total=False):
    """The keyword arguments of `count`."""

    syntax: Literal["basic", "extended", "fixed", "perl"]
    ignore_case: bool
    word: bool
    whole_line: bool
    invert: bool
    utf8: bool
    null_data: bool
    crlf: bool
    skip_binary: bool
    encoding: str
    max_count: int | None
    last: int | None
    since: Instant | None
    until: Instant | None
    time_format: str | None
    zone: str | None
    log_zone: str | None
    year: int | None
    threads: int
    members: Globs | None
    exclude_members: Globs | None
    use_index: bool
    and_: str | bytes | Iterable[Patterns]
    not_: Patterns
    where: Texts
    extract: str | Iterable[str]
    log_format: Literal["json", "logfmt", "access", "csv", "tsv", "zeek", "w3c"] | None
    time_key: str | None
    records: bool | str | bytes


class SearchOptions(CountOptions, total=False):
    """The keyword arguments of `search`."""

    context: int
    before: int
    after: int
    only_matching: bool


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options, with their defaults filled in."""

    syntax: str = "basic"
    ignore_case: bool = False
    word: bool = False
    whole_line: bool = False
    invert: bool = False
    utf8: bool = True
    null_data: bool = False
    crlf: bool = False
    skip_binary: bool = False
    encoding: str = "auto"
    max_count: int | None = None
    last: int | None = None
    times: Times | None = None
    threads: int = 0
    before: int = 0
    after: int = 0
    only_matching: bool = False
    globs: tuple[tuple[bytes, bool], ...] = ()
    use_index: bool = True
    narrowing: Narrowing

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, int) and value < 0:
                raise ValueError(f"{field.name} cannot be negative")


@dataclass(frozen=True)
class Request:
    """What to search for. It can be sent to another process."""

    patterns: tuple[bytes, ...]
    as_str: bool
    settings: Settings

    @classmethod
    def parse(
        cls,
        pattern: Patterns,
        options: Mapping[str, Any],
        allowed: type[CountOptions],
        *,
        reads_times: bool = False,
    ) -> Self:
        if unknown := options.keys() - allowed.__annotations__.keys():
            raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
        patterns: list[str | bytes] = [pattern] if isinstance(pattern, str | bytes) else [*pattern]
        as_str = all(isinstance(item, str) for item in patterns)
        if not as_str and not all(isinstance(item, bytes) for item in patterns):
            raise TypeError("patterns must be all str or all bytes")
        given = dict(options)
        context = given.pop("context", 0)
        given["globs"] = member_globs(
            given.pop("members", None), given.pop("exclude_members", None)
        )
        given["times"] = Times.take(given, always=reads_times)
        given["narrowing"] = Narrowing.take(given)
        settings = Settings(**{"before": context, "after": context, **given})
        return cls(tuple(map(encode, patterns)), as_str, settings)

    def compile(self, *, warn: bool) -> _native.Searcher:
        """With `warn`, what grep would warn of is blamed on the caller's caller."""
        searcher = _native.Searcher(self.patterns, self.settings)
        for message in searcher.warnings() if warn else ():
            warnings.warn(message, stacklevel=3)
        return searcher

    def input(self, file: File) -> tuple[_native.Input, bytes]:
        """It comes with its label. A search by time needs the mtime, for stamps without a year."""
        return file.input(with_mtime=self.settings.times is not None), encode(file.name)

    def count(self, searcher: _native.Searcher, file: File, split: bytes | None) -> int:
        lines = searcher.search(self.input(file), split, False)
        lines.take(False)
        return lines.selected

    def search(
        self, searcher: _native.Searcher, file: File, split: bytes | None
    ) -> Generator[Match[Any], None, None]:
        source = self.input(file)
        return self.matches(lambda: searcher.search(source, split, True))

    def matches(self, start: Callable[[], _native.Lines]) -> Generator[Match[Any], None, None]:
        lines = start()
        try:
            while batch := lines.take(self.as_str):
                # This is `Match._make`, without a call into Python for each line.
                yield from map(tuple.__new__, repeat(Match), batch)
        finally:
            lines.close()


def count(
    pattern: Patterns,
    path: Path,
    *,
    storage_options: StorageOptions = None,
    **options: Unpack[CountOptions],
) -> int:
    """How many lines of the file are selected, in all its members, as `grep -ac`.

    The arguments are those of `search`, less the ones for context and `only_matching`.
    """
    request = Request.parse(pattern, options, CountOptions)
    searcher = request.compile(warn=True)
    return request.count(searcher, File.locate(path, storage_options), None)


@overload
def search(
    pattern: str | Iterable[str],
    path: Path,
    *,
    storage_options: StorageOptions = None,
    **options: Unpack[SearchOptions],
) -> Generator[Match[str], None, None]: ...
@overload
def search(
    pattern: bytes | Iterable[bytes],
    path: Path,
    *,
    storage_options: StorageOptions = None,
    **options: Unpack[SearchOptions],
) -> Generator[Match[bytes], None, None]: ...
def search(
    pattern: Patterns,
    path: Path,
    *,
    storage_options: StorageOptions = None,
    **options: Unpack[SearchOptions],
) -> Generator[Match[Any], None, None]:
    """The selected lines of a file, in order, as `grep -a`.

    The search starts when the first line is asked for, keeps only a little ahead, and stops when
    the generator is closed or dropped. Damage raises `ArchiveError` after the lines before it.

    Args:
        pattern: One pattern, or several of which any may match. Lines are `bytes` if the patterns
            are, and otherwise `str`, decoded from UTF-8 with `surrogateescape`.
        path: A path or fsspec URL: an archive, plain text, tar, zip, or a common compressed format.
        storage_options: Arguments for the URL's file system.
        syntax: "basic" (the default), "extended", "fixed" or "perl", as `-G`, `-E`, `-F`, `-P`.
        ignore_case, word, whole_line, invert: As `-i`, `-w`, `-x` and `-v`.
        and_: A pattern that must match too, or several that all must, as `--and`. In the place of
            one there may be a list, of which any may match.
        not_: One pattern or several, none of which may match, as `--not`.
        where: A condition on a key or several, such as "status>=500", as `--where`.
        extract: A regular expression or several, whose named groups are keys, as `--extract`.
        log_format, time_key: As `--log-format` and `--time-key`.
        records: Select whole records, as `--records`: `True`, or a pattern for their first lines.
        only_matching: Give each match instead of each line, as `-o`.
        before, after, context: Lines of context, as `-B`, `-A` and `-C`.
        max_count: The most lines to select in each member, as `-m`.
        last: Select only the last so many of the lines that each member would give, as `--last`.
        since, until: The range of times, without `until`: a `datetime`, a `date`, or a string as
            for `--since`, such as "2026-03-01 10:00" or "-2h".
        time_format: A strftime form for timestamps in none of the known forms.
        zone: The zone of times that name none, such as "Europe/Paris"; by default the local one.
        log_zone: The zone of the log's timestamps that name none, if it is not `zone`.
        year: The year of timestamps that name none; by default it is told from the file's mtime.
        skip_binary: Select nothing in members that hold a NUL, as `-I`.
        null_data: Lines end with NUL, as `-z`.
        crlf: A carriage return before the newline is never matched.
        utf8: If false, a character is a byte, as in the C locale.
        encoding: "auto" (the default), "none", or a label such as "latin1" or "sjis".
        threads: How many threads to use; 0, the default, means one for each core.
        members, exclude_members: A glob or several, as `--member` and then `--exclude-member`.
        use_index: If false, an `Index` of the file's folder is not consulted, as `--no-index`.
    """
    request = Request.parse(pattern, options, SearchOptions)
    searcher = request.compile(warn=True)
    return request.search(searcher, File.locate(path, storage_options), None)


def each_path(paths: Path | Iterable[Path]) -> list[Path]:
    return [paths] if isinstance(paths, str | bytes | os.PathLike) else [*paths]


def merge(
    pattern: Patterns,
    paths: Path | Iterable[Path],
    *,
    storage_options: StorageOptions = None,
    **options: Unpack[SearchOptions],
) -> Generator[Match[Any], None, None]:
    """The selected lines of all the files and their members in order of time, as `--merge`.

    The other arguments are those of `search`.
    """
    request = Request.parse(pattern, options, SearchOptions, reads_times=True)
    searcher = request.compile(warn=True)
    files = [File.locate(path, storage_options) for path in each_path(paths)]
    inputs = [request.input(file) for file in files]
    return request.matches(lambda: searcher.merge(inputs))


def follow(
    pattern: Patterns,
    paths: Path | Iterable[Path],
    *,
    new: bool = False,
    **options: Unpack[SearchOptions],
) -> Generator[Match[Any], None, None]:
    """The selected lines of files on disk, and then those that are added, as `--follow`.

    The generator waits for more, and ends only if `max_count` is reached in every file. Damage is
    a warning. The other arguments are those of `search`.

    Args:
        paths: Names to follow, which need not exist yet. A folder stands for all the files in it.
        new: Also take in files that appear in the folders later, as `--follow-new`.
    """
    request = Request.parse(pattern, options, SearchOptions)
    searcher = request.compile(warn=True)
    names = [(os.path.abspath(on_disk(path)), os.fsdecode(path)) for path in each_path(paths)]
    return request.matches(lambda: searcher.follow(names, new))
