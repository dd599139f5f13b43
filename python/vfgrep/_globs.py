"""Globs, which find the same files at a URL as `glob.glob(..., recursive=True)` does on disk."""

import errno
import glob
import os
import re
from dataclasses import replace
from fnmatch import fnmatchcase
from urllib.parse import unquote, urlsplit

from ._files import File, os_error
from ._secrets import is_http


def expand(file: File) -> list[File]:
    """The files that a glob finds, sorted. A file whose name only looks like a glob is itself."""
    if file.fs is not None:
        # Over HTTP, `?` starts the query, and the host and the credentials are no pattern.
        if not glob.has_magic(urlsplit(file.path).path if is_http(file.path) else file.path):
            return [file]
        with file.guard():
            found = _expand_remote(file)
    elif not glob.has_magic(file.name) or os.path.exists(file.path):
        found = [file]
    elif "://" in file.name:
        found = [File(f"file://{path}", path) for path in _expand_on_disk(file.path)]
    else:
        found = [File.locate(name, None) for name in _expand_on_disk(file.name)]
    if not found:
        raise os_error(errno.ENOENT, file.shown)
    return found


def _expand_on_disk(pattern: str) -> list[str]:
    return sorted(path for path in glob.glob(pattern, recursive=True) if not os.path.isdir(path))


def _expand_remote(file: File) -> list[File]:
    file.fs.invalidate_cache()
    if file.fs.isfile(file.path):
        return [file]
    paths = _find_over_http(file) if is_http(file.path) else _find(file)
    # In a chained URL, what follows `::` says where the outer file is.
    _, separator, outer = file.name.partition("::") if "://[" not in file.name else ("", "", "")
    return [
        replace(file, name=file.fs.unstrip_protocol(path) + separator + outer, path=path)
        for path in paths
    ]


def _find(file: File) -> list[str]:
    # Within a name, `**` is `*` to Python and an error to fsspec.
    pattern = [part if part == "**" else re.sub(r"\*+", "*", part) for part in file.path.split("/")]
    listing = file.fs.glob("/".join(pattern), detail=True)
    return sorted(
        path
        for path, info in listing.items()
        if info["type"] != "directory" and _matches(path.split("/"), pattern)
    )


def _find_over_http(file: File) -> list[str]:
    """A server lists a folder as links, which are percent-encoded and may lead to no file."""
    parts = file.path.split("/")
    # The first three parts are the scheme, an empty one and the host.
    fixed = next(index for index in range(3, len(parts)) if glob.has_magic(parts[index]))
    root = "/".join(parts[:fixed]) + "/"
    pattern = [unquote(part) for part in parts[fixed:]]
    # This raises if the folder cannot be listed, where `find` would find nothing.
    file.fs.ls(root)
    links = file.fs.find(root, maxdepth=None if "**" in pattern else len(pattern))
    names = {unquote(link.removeprefix(root)): link for link in links if not {*"?#"} & {*link}}
    return [names[name] for name in sorted(names) if _matches(name.split("/"), pattern)]


def _matches(path: list[str], pattern: list[str]) -> bool:
    """Whether the parts of a file's path match those of a glob. A wildcard skips hidden names."""
    if not path or not pattern:
        return not path and not pattern
    is_hidden = path[0].startswith(".") and not pattern[0].startswith(".")
    if pattern[0] == "**":
        takes_name = not is_hidden and (_matches(path[1:], pattern) or len(path + pattern) == 2)
        return takes_name or _matches(path, pattern[1:])
    return not is_hidden and fnmatchcase(path[0], pattern[0]) and _matches(path[1:], pattern[1:])
