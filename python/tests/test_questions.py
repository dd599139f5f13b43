import json
import random
from collections import Counter
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest

import vfgrep
import vfgrep.dask

START = datetime(2026, 3, 1, tzinfo=UTC)
NAMES = ["a.jsonl", "a.jsonl.vf", "a.csv", "a.csv.vf"]


def make_events():
    rng = random.Random(1)
    return [
        {
            "time": f"{START + timedelta(seconds=second):%FT%TZ}",
            "path": f"/{rng.choice(['café', 'a', 'b c', 'd'])}/{rng.randrange(9)}",
            "status": rng.choice([200, 200, 200, 404, 500, 503]),
            "ms": rng.randrange(100_000) / 10,
            "id": f"{rng.getrandbits(64):x}",
        }
        for second in range(60_000)
    ]


EVENTS = make_events()
FAILED = [event for event in EVENTS if event["status"] >= 500]


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("questions")
    rows = [",".join(EVENTS[0])] + [",".join(map(str, event.values())) for event in EVENTS]
    texts = {"a.jsonl": [json.dumps(event, ensure_ascii=False) for event in EVENTS], "a.csv": rows}
    for name, lines in texts.items():
        (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
        vfgrep.compress(folder / name, level=1)
    return folder


@pytest.mark.parametrize("name", NAMES)
def test_each_part_narrows_the_selection_on_dask_too(logs, name):
    question = {"and_": "/[ad]/", "not_": ["/a/1", "/d/2"], "where": ["status>=500", "ms < 5e3"]}
    expected = [
        event["id"]
        for event in FAILED
        if event["path"][1] in "ad" and event["path"] not in ["/a/1", "/d/2"] and event["ms"] < 5000
    ]
    assert vfgrep.count("", logs / name, **question) == len(expected)
    found = list(vfgrep.search("", logs / name, **question))
    assert all(id_ in match.text for id_, match in zip(expected, found, strict=True))
    bag = vfgrep.dask.search("", logs / name, split_size="100 kB", **question)
    assert bag.npartitions > 2 or not name.endswith(".vf")
    assert bag.compute(scheduler="sync") == found


@pytest.mark.parametrize("name", NAMES)
def test_a_tally_has_exact_counts_and_sums_on_dask_too(logs, name):
    counts, sums = Counter(), Counter()
    for event in FAILED:
        counts[event["path"]] += 1
        sums[event["path"]] += Decimal(str(event["ms"]))
    expected = [
        {"count": counts[path], "sum": total, "path": path} for path, total in sums.most_common(5)
    ]
    options = {"by": "path", "sum": "ms", "top": 5, "where": "status>=500"}
    assert vfgrep.tally("", logs / name, **options) == expected
    job = vfgrep.dask.tally("", logs / name, split_size="100 kB", **options)
    assert job.compute(scheduler="sync") == expected


def test_a_histogram_follows_the_zone_and_has_percentiles(logs):
    options = {"histogram": "1d", "percentiles": "ms", "zone": "Asia/Tokyo"}
    first, second = vfgrep.tally("", logs / "a.jsonl.vf", **options)
    assert (first["count"], second["count"]) == (15 * 3600, len(EVENTS) - 15 * 3600)
    assert second["start"] == START + timedelta(hours=15)
    times = sorted(event["ms"] for event in EVENTS[: 15 * 3600])
    assert first["max"] == times[-1]
    assert first["p90"] == pytest.approx(times[len(times) * 9 // 10], rel=0.01)
    job = vfgrep.dask.tally("", logs / "a.jsonl.vf", split_size="100 kB", **options)
    assert job.compute(scheduler="sync") == [first, second]


@pytest.mark.parametrize("zone", ["Europe/Paris", "CET-1CEST,M3.5.0,M10.5.0/3"])
def test_the_starts_of_spans_share_a_zone_when_the_clocks_change(tmp_path, zone):
    path = tmp_path / "app.log"
    path.write_text("2026-10-25T12:00:00Z\n2026-10-26T12:00:00Z\n")
    first, second = (row["start"] for row in vfgrep.tally("", path, histogram="1d", zone=zone))
    assert first.tzinfo is second.tzinfo
    assert first == datetime.fromisoformat("2026-10-25T00:00+02:00")
    assert second == datetime.fromisoformat("2026-10-26T00:00+01:00")


def test_records_and_extracted_keys(tmp_path):
    path = tmp_path / "app.log"
    path.write_text(
        "2026-03-01 10:00:00 ERROR from 10.0.0.1\n\tat a.B\n"
        "2026-03-01 10:00:01 ERROR from 11.0.0.1\n\tat a.B\n\tat c.D\n"
    )
    assert [match.line_number for match in vfgrep.search("c.D", path, records=True)] == [3, 4, 5]
    assert vfgrep.count("a.B", path, records="ERROR", not_="c.D") == 1
    extract = r"from (?<source>[0-9.]+)"
    assert vfgrep.count("", path, extract=extract, where="source in 10.0.0.0/8") == 1
    with pytest.warns(UserWarning, match="3 without a key"):
        rows = vfgrep.tally(b"", path, extract=extract, by="source")
    assert rows == [{"count": 1, "source": b"10.0.0.1"}, {"count": 1, "source": b"11.0.0.1"}]


def test_a_typo_does_not_look_like_no_match(logs):
    with pytest.warns(UserWarning, match="staus.*status"):
        assert vfgrep.count("", logs / "a.jsonl.vf", where="staus=500") == 0
    job = vfgrep.dask.count("", logs / "a.jsonl.vf", split_size="100 kB", where="staus=500")
    with pytest.warns(UserWarning, match="in one of its splits.*staus.*status") as caught:
        assert job.compute(scheduler="sync") == 0
    assert len(caught) == 1
    for wrong in [{"where": "status"}, {"log_format": "xml"}, {"histogram": "7q"}, {"top": -1}]:
        with pytest.raises(ValueError, match=r"\w"):
            vfgrep.tally("", logs / "a.csv", by="path", **wrong)
