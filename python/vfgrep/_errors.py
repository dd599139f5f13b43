"""The exceptions of our own. Everything else is a built-in one."""


class Error(Exception):
    """The base of this package's exceptions."""

    __module__ = "vfgrep"


class PatternError(Error, ValueError):
    """A pattern is not valid."""

    __module__ = "vfgrep"


class LimitError(Error):
    """A limit was reached, so the answer is not known."""

    __module__ = "vfgrep"


class ArchiveError(Error, OSError):
    """A file is damaged, is no archive, needs a later release, changed during a job, or is unsafe.

    `filename` names it, and `strerror` gives the cause.
    """

    __module__ = "vfgrep"

    def __init__(self, strerror: str, filename: str) -> None:
        super().__init__(strerror, filename)
        self.errno, self.strerror, self.filename = None, strerror, filename

    def __str__(self) -> str:
        return f"{self.filename}: {self.strerror}"

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.strerror, self.filename), self.__dict__
