"""Failed HTTP requests as the built-in exceptions that fit. Only import this once aiohttp is."""

import errno

import aiohttp

from ._secrets import causes


class StatusError(OSError, aiohttp.ClientResponseError):
    """An error status. It is aiohttp's exception too, for programs that catch that."""

    def __init__(self, number: int, reason: str, filename: str, status: int) -> None:
        OSError.__init__(self, number, f"HTTP {status} {reason}".strip(), filename)
        self.status = status
        self.message = reason
        self.request_info = None  # type: ignore[assignment]
        self.history = ()
        self.headers = None

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.strerror!r}, {self.filename!r})"

    def __reduce__(self) -> tuple[object, ...]:
        # aiohttp's requests and headers cannot be pickled, and a Dask worker has to send this.
        arguments = (self.errno, self.message, self.filename, self.status)
        return type(self), arguments, {"__notes__": getattr(self, "__notes__", [])}


class NotFoundError(StatusError, FileNotFoundError):
    pass


class DeniedError(StatusError, PermissionError):
    pass


class TimedOutError(StatusError, TimeoutError):
    pass


_BY_STATUS: dict[int, tuple[type[StatusError], int]] = {
    **dict.fromkeys([404, 410], (NotFoundError, errno.ENOENT)),
    **dict.fromkeys([401, 402, 403, 407, 451, 511], (DeniedError, errno.EACCES)),
    **dict.fromkeys([408, 504], (TimedOutError, errno.ETIMEDOUT)),
}
_CONNECTION_ERRORS = {errno.ECONNREFUSED, errno.ECONNRESET, errno.ECONNABORTED, errno.ETIMEDOUT}


def fitting(error: Exception, name: str) -> Exception:
    """The exception for `error`, which a request for the file `name` ended in."""
    if isinstance(error, StatusError):
        return error
    # fsspec reports every failure to learn a file's size as a missing file.
    cause = error.__cause__ if isinstance(error, FileNotFoundError) else error
    fit: OSError
    if isinstance(cause, aiohttp.ClientResponseError):
        kind, number = _BY_STATUS.get(cause.status, (StatusError, errno.EIO))
        fit = kind(number, cause.message, name, cause.status)
        fit.request_info = cause.request_info
        fit.headers = cause.headers
    elif cause is error or not isinstance(cause, aiohttp.ClientError | TimeoutError):
        return error
    elif isinstance(cause, TimeoutError):
        fit = TimeoutError(errno.ETIMEDOUT, "The request timed out", name)
    else:
        numbers = [link.errno for link in causes(cause) if isinstance(link, OSError)]
        number = next((it for it in numbers if it and it in _CONNECTION_ERRORS), errno.EIO)
        fit = OSError(number, f"{type(cause).__name__}: {cause}", name)
    fit.__cause__ = cause
    return fit
