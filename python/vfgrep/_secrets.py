"""Keeping the secret parts of URLs, their credentials and queries, out of names and messages."""

import re
import sys
from collections.abc import Iterator

# The parts of a chained URL are joined by `::`, which an IPv6 address in brackets may also hold.
_CHAIN = re.compile(r"(::)(?![0-9A-Fa-f:.]*\])")
_URL = re.compile(r"(?P<scheme>[A-Za-z][\w+.-]*)://(?P<rest>.*)", re.DOTALL)
_URL_IN_TEXT = re.compile(r"[A-Za-z][\w+.-]*://[^\s'\"]*")
_HOST_AND_PORT = re.compile(r"(\[.*\]|[^:]*)(:\d*)?")
# In these, `a:b@c` and `?a=b` are parts of a name.
_WITHOUT_SECRETS = {"file", "local", "memory", "zip", "tar", "git", "github"}


def is_http(url: str) -> bool:
    return url.lower().startswith(("http://", "https://"))


def _secret_parts(url: str) -> tuple[str, str]:
    """The credentials with their `@` and the query with its `?`, of a URL that is not chained."""
    match = _URL.fullmatch(url)
    if match is None or match["scheme"].lower() in _WITHOUT_SECRETS:
        return "", ""
    rest = match["rest"]
    authority = re.split("[/?#]", rest, maxsplit=1)[0]
    # What cannot be a host is the start of a password that holds an unescaped `/`, `?` or `#`.
    is_sound = _HOST_AND_PORT.fullmatch(authority.rpartition("@")[2])
    credentials = rest[: (authority if is_sound else rest).rfind("@") + 1]
    # Over HTTP a user's name alone is often a token. Elsewhere `?` may be a wildcard.
    if not is_http(url) and ":" not in credentials:
        credentials = ""
    query = re.search(r"[?#].*" if is_http(url) else r"\?[\w.-]+=.*", rest[len(credentials) :])
    return credentials, query[0] if query else ""


def public(name: str) -> str:
    """A path or URL without its secret parts."""
    if "://" not in name:
        return name
    parts = []
    for url in _CHAIN.split(name):
        credentials, query = _secret_parts(url)
        parts.append(url.removesuffix(query).replace("://" + credentials, "://", 1))
    return "".join(parts)


def _redact(text: str, url: str) -> str:
    """`text` without the secret parts of `url`, or of any URL that a server redirected it to."""
    for part in _CHAIN.split(url):
        for secret in _secret_parts(part):
            text = text.replace(secret, "")
    return _URL_IN_TEXT.sub(lambda found: public(found[0]), text)


def causes(error: BaseException) -> Iterator[BaseException]:
    """`error` and every exception that led to it, the nearest first."""
    found = [error]
    for link in found:
        yield link
        found += [it for it in (link.__cause__, link.__context__) if it and it not in found]


def scrub(error: BaseException, url: str) -> BaseException:
    """Takes the secrets of `url` out of `error` and its causes, all of which a traceback prints.

    An exception that holds one where it cannot be changed is replaced by an `OSError`.
    """
    safe = {id(link): _scrub_one(link, url) for link in list(causes(error))}
    for link in safe.values():
        suppressed = link.__suppress_context__
        link.__cause__ = safe.get(id(link.__cause__), link.__cause__)
        link.__context__ = safe.get(id(link.__context__), link.__context__)
        link.__suppress_context__ = suppressed
    return safe[id(error)]


def _scrub_one(error: BaseException, url: str) -> BaseException:
    aiohttp = sys.modules.get("aiohttp")
    if aiohttp and isinstance(error, aiohttp.ClientResponseError) and error.request_info:
        # The request's headers go too, since they hold the credentials in another form.
        request = error.request_info
        address = type(request.url)(public(str(request.url)))
        error.request_info = aiohttp.RequestInfo(address, request.method, {}, address)
        error.history = ()
        error.args = (error.request_info, ()) if request in error.args else error.args
    error.args = tuple(_redact(it, url) if isinstance(it, str) else it for it in error.args)
    for field in ("filename", "filename2", "strerror"):
        if isinstance(error, OSError) and isinstance(value := getattr(error, field), str):
            setattr(error, field, _redact(value, url))
    if all(_redact(text, url) == text for text in (str(error), repr(error))):
        return error
    stand_in = OSError(f"{type(error).__name__}: {_redact(str(error), url)}")
    stand_in.__cause__ = error.__cause__
    return stand_in
