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
