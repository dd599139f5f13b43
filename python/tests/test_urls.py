import os

import aiohttp
import pytest
from range_server import RangeServer

import vfgrep


@pytest.mark.parametrize("name", ["big.vf", "joined.vf", "members.vf", "big.log"])
@pytest.mark.parametrize("threads", [1, 4])
def test_a_search_fetches_each_byte_once_in_few_requests(data, server, name, threads):
    found = [match[1:] for match in vfgrep.search("ERROR", server.url(name), threads=threads)]
    assert found == [match[1:] for match in vfgrep.search("ERROR", data / name)]
    assert server.bytes_served == (data / name).stat().st_size
    assert len(server.ranges) <= 4


def test_a_search_that_is_left_fetches_no_more(data, server):
    matches = vfgrep.search("", server.url("big.log"), threads=1)
    assert not server.ranges
    assert next(matches).path == server.url("big.log")
    matches.close()
    assert server.bytes_served < (data / "big.log").stat().st_size / 4


def test_open_fetches_what_is_read(data, server):
    text, size = (data / "big.log").read_bytes(), (data / "big.vf").stat().st_size
    with vfgrep.open(server.url("big.vf")) as file:
        file.seek(len(text) // 2)
        assert file.read(100) == text[len(text) // 2 :][:100]
    assert server.bytes_served < size / 3

    server.ranges.clear()
    with vfgrep.open(server.url("big.vf")) as file:
        assert file.read() == text
    assert server.bytes_served < 1.02 * size
    assert len(server.ranges) <= 10


def test_a_file_url_is_a_path(data):
    assert vfgrep.count("crlf", (data / "small.vf").as_uri()) == 1


@pytest.mark.parametrize("read", [lambda url: vfgrep.count("a", url), vfgrep.open])
def test_failures_keep_their_own_exception_and_name_the_url(server, read):
    with pytest.raises(FileNotFoundError, match=r"absent\.vf"):
        read(server.url("absent.vf"))
    server.intercept = lambda start, end: 503 if start > 0 else None
    with pytest.raises(aiohttp.ClientResponseError, match=r"reading bytes .*big\.vf"):
        read(server.url("big.vf"))
    server.intercept, server.honours_ranges = lambda start, end: None, False
    with pytest.raises(OSError, match=r"ignores ranges.*big\.vf"):
        read(server.url("big.vf"))


def test_ranges_are_of_the_bytes_as_they_are_stored(server):
    assert vfgrep.count("ERROR", server.url("small.vf")) > 0
    assert set(server.encodings) == {"identity"}


def test_the_year_of_a_log_comes_from_the_server(tmp_path):
    (tmp_path / "syslog").write_text("Mar  5 10:00:00 host started\n")
    os.utime(tmp_path / "syslog", (1_593_561_600, 1_593_561_600))
    with RangeServer(tmp_path) as server:
        range_ = {"since": "2020-03-04", "until": "2020-03-07"}
        assert vfgrep.count("started", server.url("syslog"), **range_) == 1
