import os
from datetime import UTC, date, datetime, timedelta

import pytest
from range_server import RangeServer

import vfgrep
import vfgrep.dask

START = datetime(2026, 3, 1, tzinfo=UTC)
HOUR = {"since": "2026-03-02 10:00Z", "until": "2026-03-02 11:00Z"}
# The lines of that hour, two for each second.
NUMBERS = list(range(2 * 34 * 3600 + 1, 2 * 35 * 3600 + 1))


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("times")
    with open(folder / "app.log", "w") as log:
        for second in range(300_000):
            noise = second * 2654435761 % 2**32
            log.write(f"{START + timedelta(seconds=second):%FT%TZ} job {noise:x}\n  at frame\n")
    for version in (1, 2):
        vfgrep.compress(folder / "app.log", folder / f"{version}.vf", level=1, format=version)
    return folder


@pytest.mark.parametrize("name", ["app.log", "1.vf", "2.vf"])
def test_the_range_and_the_last_lines_are_the_same_in_every_form(logs, name):
    assert [match.line_number for match in vfgrep.search("", logs / name, **HOUR)] == NUMBERS
    assert vfgrep.count("job", logs / name, invert=True, **HOUR) == 3600
    last = vfgrep.search("", logs / name, last=2, **HOUR)
    assert [match.line_number for match in last] == NUMBERS[-2:]
    bag = vfgrep.dask.search("", logs / name, split_size="100 kB", **HOUR)
    assert bag.npartitions > 3 or name == "app.log"
    assert [match.line_number for match in bag.compute(scheduler="sync")] == NUMBERS


def test_an_end_may_be_a_datetime_or_a_date_in_the_zone_of_the_search(logs, monkeypatch):
    def count(**options):
        return vfgrep.count("job", logs / "2.vf", **options)

    assert count(until=START + timedelta(seconds=5, microseconds=1)) == 6
    assert count(until=date(2026, 3, 1), zone="EST5") == 5 * 3600
    monkeypatch.setenv("TZ", "EST5")
    assert count(until=datetime.fromisoformat("2026-03-01 01:00")) == 6 * 3600
    with pytest.raises(ValueError, match="yesterday"):
        count(since="01/03/2026")


def test_blocks_outside_the_range_are_not_fetched(logs):
    with RangeServer(logs) as server:
        assert vfgrep.count("", server.url("2.vf"), **HOUR) == len(NUMBERS)
        assert server.bytes_served < (logs / "2.vf").stat().st_size / 4
        server.ranges.clear()
        assert vfgrep.count("job", server.url("2.vf"), since="2026-03-01 01:00Z") == 296_400
        assert len(server.ranges) < 60


def test_the_year_comes_from_the_mtime(tmp_path):
    path = tmp_path / "syslog"
    path.write_text("Dec 31 23:59:00 old\nJan  1 00:01:00 new\n")
    os.utime(path, (1_609_500_000, 1_609_500_000))
    assert vfgrep.count("", path, until="2021-01-01", zone="UTC0") == 1


def test_a_file_without_timestamps_gets_a_warning(tmp_path):
    path = tmp_path / "odd.log"
    path.write_text("01.03.2026 started\n")
    with pytest.warns(UserWarning, match="no timestamp.*time_format"):
        assert vfgrep.count("", path, since="2026-01-01") == 0
    assert vfgrep.count("", path, since="2026-01-01", time_format="%d.%m.%Y") == 1


def test_the_zone_and_the_year_of_the_log_may_be_given(tmp_path):
    path = tmp_path / "syslog"
    path.write_text("Mar  1 10:00:00 a\nMar  1 12:00:00 b\n")
    options = {"since": "Mar 1 12:30", "zone": "CET-1", "year": 2019}
    assert vfgrep.count("", path, log_zone="UTC", **options) == 1
    with pytest.warns(UserWarning, match="no line is in the range"):
        assert vfgrep.count("", path, **options) == 0
    listed = vfgrep.listing(vfgrep.compress(path), log_zone="UTC", year=2019)
    assert (listed.first_time, listed.members[0].last_time, listed.lines) == (
        datetime(2019, 3, 1, 10, tzinfo=UTC),
        datetime(2019, 3, 1, 12, tzinfo=UTC),
        2,
    )


def test_files_are_merged_in_order_of_time(tmp_path):
    (tmp_path / "a").write_text("1772359200 x\n  trace x\n1772359203 x\n")
    (tmp_path / "b").write_text("1772359201 x\n1772359202 y\n1772359204 x\n")
    paths = [str(tmp_path / "a"), vfgrep.compress(tmp_path / "b")]
    found = [(paths.index(line.path), line.line_number) for line in vfgrep.merge("x", paths)]
    assert found == [(0, 1), (0, 2), (1, 1), (0, 3), (1, 3)]


def test_a_folder_is_followed(tmp_path):
    (tmp_path / "a").write_text("hit 1\nhit 2\n")
    lines = vfgrep.follow("hit", tmp_path, last=1, new=True)
    assert next(lines)[:4] == (str(tmp_path / "a"), None, 2, "hit 2")
    with vfgrep.Writer(tmp_path / "b.vf") as log:
        log.write(b"miss\nhit 3\n")
        log.flush()
        assert next(lines)[:4] == (str(tmp_path / "b.vf"), None, 2, "hit 3")
    lines.close()
