"""URLs that hold secrets, servers that refuse or mislead, and globs over either."""

import pickle
import socket
import traceback

import aiohttp
import pytest

import vfgrep
import vfgrep.dask
from vfgrep._secrets import public

# Kept apart from the lines that use them, since a traceback quotes those lines.
PASSWORD, SIGNATURE = "hunter2", "s1gnature"
# "me:hunter2", as HTTP's basic authentication sends it.
ENCODED = "bWU6aHVudGVyMg"

READERS = {
    "count": lambda url: vfgrep.count("a", url),
    "search": lambda url: list(vfgrep.search("a", url)),
    "open": lambda url: vfgrep.open(url).read(),
    "compress": lambda url: vfgrep.compress([url], "out.vf", level=1),
    "extract": lambda url: vfgrep.extract(url, "out"),
    "dask": lambda url: vfgrep.dask.count("a", url).compute(scheduler="sync"),
}


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def secret(url):
    return url.replace("://", f"://me:{PASSWORD}@") + f"?sig={SIGNATURE}"


def assert_no_secret(text):
    assert not [word for word in (PASSWORD, SIGNATURE, ENCODED) if word in text], text


def everything_said(error):
    said, link = "".join(traceback.format_exception(error)), error
    while link:
        said += repr(link)
        link = link.__cause__ or link.__context__
    return said


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("https://token@host:8/a@b?x=1#y", "https://host:8/a@b"),
        ("http://me:p@ss@[::1]:8/a", "http://[::1]:8/a"),
        ("http://me:un/esc#aped@host/a", "http://host/a"),
        ("ftp://me:word@host/a?.log", "ftp://host/a?.log"),
        ("az://box/a.log?sv=1&sig=2", "az://box/a.log"),
        ("zip://a.log::https://me:word@host/a.zip?s=1", "zip://a.log::https://host/a.zip"),
        ("abfs://box@account/a", "abfs://box@account/a"),
        ("s3://logs/year=202?/day=1", "s3://logs/year=202?/day=1"),
        ("me:word@host/a?b=c", "me:word@host/a?b=c"),
    ],
)
def test_which_parts_are_secret(url, expected):
    assert public(url) == expected


def test_no_secret_goes_into_an_archive(server, data, command):
    vfgrep.compress([secret(server.url("small.log")), data / "small.log"], "n.vf")
    assert_no_secret(command("vf", "list", "n.vf").decode())
    with vfgrep.open("n.vf", member=f"127.0.0.1:{server.server_port}/small.log") as file:
        assert file.read() == (data / "small.log").read_bytes()


@pytest.mark.parametrize("read", READERS.values(), ids=READERS)
@pytest.mark.parametrize("fault", ["missing", "refused", "midway", "damaged", "invalid"])
def test_no_secret_goes_into_an_exception(server, damaged, read, fault):
    url = server.url("absent.vf" if fault == "missing" else "damaged.vf")
    server.folder = damaged.parent
    server.refusal = 403 if fault == "refused" else None
    if fault == "midway" or (fault == "damaged" and read is READERS["compress"]):
        server.intercept = lambda start, end: 503
    if fault == "invalid":
        url = url.replace(str(server.server_port), "99999")
    with pytest.raises(OSError, match=r"(absent|damaged)\.vf") as caught:
        read(secret(url))
    assert_no_secret(everything_said(caught.value))


def test_no_secret_describes_a_task_or_a_file_but_results_name_what_was_given(server):
    url = secret(server.url("small.vf"))
    bag = vfgrep.dask.search("crlf", url)
    assert_no_secret(repr(dict(bag.dask)) + repr(vfgrep.open(url)))
    assert [match.path for match in bag.compute(scheduler="sync")] == [url]
    with pytest.raises(ValueError, match="same member name") as caught:
        vfgrep.compress([url, url + "2"], "out.vf")
    assert_no_secret(everything_said(caught.value))


@pytest.mark.parametrize("read", READERS.values(), ids=READERS)
@pytest.mark.parametrize("midway", [False, True])
def test_each_status_gives_the_exception_that_fits(server, read, midway):
    kinds = {401: PermissionError, 403: PermissionError, 410: FileNotFoundError, 504: TimeoutError}
    for status in [*kinds, 429, 500]:
        server.refusal = None if midway else status
        server.intercept = lambda start, end, status=status: status
        with pytest.raises(
            kinds.get(status, OSError), match=rf"HTTP {status}.*small\.vf"
        ) as caught:
            read(server.url("small.vf"))
        error = caught.value
        assert isinstance(error, FileNotFoundError) == (status == 410)
        assert isinstance(error.__cause__, aiohttp.ClientResponseError)
        copy = pickle.loads(pickle.dumps(error))
        assert (type(copy), str(copy), copy.status) == (type(error), str(error), status)


def test_a_server_that_is_down_is_no_missing_file():
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        with pytest.raises(ConnectionRefusedError, match=r"a\.log"):
            vfgrep.count("a", f"http://127.0.0.1:{unheard.getsockname()[1]}/a.log")


@pytest.mark.parametrize("honours_ranges", [True, False])
@pytest.mark.parametrize("size", [0, 100])
def test_a_size_that_is_too_small_is_an_error(server, data, size, honours_ranges):
    server.claimed_size, server.honours_ranges = size, honours_ranges
    for read in ["count", "search", "dask"] + (["compress"] if size else []):
        with pytest.raises(OSError, match=f"size as {size}"):
            READERS[read](server.url("small.log"))
    server.claimed_size = 0
    assert vfgrep.count("", server.url("empty.log")) == 0
    with vfgrep.open(vfgrep.compress(server.url("small.log"), "out.vf")) as file:
        assert file.read() == (data / "small.log").read_bytes()


def test_a_log_that_grows_is_read_to_the_size_it_had(server, tmp_path):
    server.folder = tmp_path
    (tmp_path / "log").write_text("one\ntwo\n")
    matches = vfgrep.search("", server.url("log"))
    (tmp_path / "log").write_text("one\ntwo\nthree\n")
    assert [match.text for match in matches] == ["one", "two"]


NAMES = [
    *["a1.log", "a[1].log", "a*.log", "a b.log", ".hidden.log", "b.txt"],
    *["d/c.log", "d/e/f.log", "d/.vfindex/g", ".git/h.log", "x[1]/i.log", "x1/j.log"],
]
GLOBS = [
    *["*", "*.log", "**", "**/*.log", "d/**", "*/*", ".*", "**/.*/*", "a**.log", "a[!1]*"],
    *["a[1].log", "a*.log", "a[[]1].log", "a *", "x[1]/i.log", "x[1]/*", "x[[]1]/*"],
]


@pytest.mark.parametrize("pattern", GLOBS)
def test_remote_globs_find_what_local_ones_do(server, memory, tmp_path, pattern):
    server.folder = tmp_path
    for name in NAMES:
        path = tmp_path / "top" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(name)
        memory.pipe(f"/top/{name}", name.encode())

    def found(root):
        bag = vfgrep.dask.search("", f"{root}/{pattern}")
        return [match.text for match in bag.compute(scheduler="sync")]

    assert found("memory://top") == found("top")
    assert found(server.url("top")) == found("top")


def test_a_folder_that_may_not_be_listed_is_not_empty(server):
    server.refusal = 403
    with pytest.raises(PermissionError):
        vfgrep.dask.count("", server.url("*.vf"))
