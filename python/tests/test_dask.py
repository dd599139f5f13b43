"""Jobs on a cluster of two worker processes on loopback."""

import gzip
import os
import shutil
import signal
import threading

import pytest
from distributed import Client, LocalCluster

import vfgrep
import vfgrep.dask

SPLIT_SIZE = "200 kB"
PATIENCE = 120


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            # Its plain HTTP service would otherwise take a fixed port.
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=tmp_path_factory.mktemp("dask"),
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.mark.parametrize(
    ("pattern", "options", "flags", "splits"),
    [
        ("ERROR.*full", {}, [], True),
        ("INFO|-[0-9]{2}", {"syntax": "extended", "invert": True}, ["-Ev"], True),
        ("node-29[01]", {"only_matching": True}, ["-o"], True),
        ("ERROR", {"max_count": 5}, ["-m5"], False),
        ("ERROR node-7", {"context": 1}, ["-C1"], False),
    ],
)
def test_a_bag_equals_the_command(client, data, command, printed, pattern, options, flags, splits):
    paths = sorted(data.glob("*.vf"))
    bag = vfgrep.dask.search(pattern, data / "*.vf", split_size=SPLIT_SIZE, **options)
    assert bag.npartitions >= 12 if splits else bag.npartitions == len(paths)
    expected = command("vfgrep", "-aHnb", "--no-group-separator", *flags, pattern, *paths)
    assert printed(bag.compute()).replace(b".vf-", b".vf:") == expected.replace(b".vf-", b".vf:")


def test_no_line_is_lost_or_doubled_and_both_workers_help(client, data):
    bag = vfgrep.dask.search(b"", data / "joined.vf", split_size=1)
    parts = bag.map_partitions(
        lambda part: [(os.getpid(), b"".join(match.text + b"\n" for match in part))]
    ).compute()
    assert b"".join(text for _, text in parts) == (data / "big.log").read_bytes()
    assert {pid for pid, _ in parts} == set(client.run(os.getpid).values())


def test_counts_add_up_over_any_formats(client, data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.makedirs("deep/er.log")
    shutil.copy(data / "big.vf", "deep/er.log/odd[name].vf")
    (tmp_path / "a.gz").write_bytes(gzip.compress((data / "a.log").read_bytes(), 1))
    expected = sum((data / name).read_bytes().count(b"ERROR") for name in ["big.log", "a.log"])
    for paths in ["**", ["a.gz", "deep/er.log/odd[name].vf"], f"file://{tmp_path}/**"]:
        assert vfgrep.dask.count("ERROR", paths, split_size=100_000).compute() == expected
    assert vfgrep.dask.search("ERROR", "*.gz").take(1)[0].path == "a.gz"


def test_workers_fetch_only_their_own_ranges(client, data, server):
    size = (data / "big.vf").stat().st_size
    bag = vfgrep.dask.search("ERROR.*full", server.url("big.vf"), split_size=size // 3)
    assert bag.npartitions >= 3
    assert server.bytes_served < 1000
    found = [match[1:] for match in bag.compute()]
    assert found == [match[1:] for match in vfgrep.search("ERROR.*full", data / "big.vf")]
    assert size <= server.bytes_served < 1.05 * size
    assert len(server.ranges) <= 2 + 5 * bag.npartitions


def test_no_dictionary_is_fetched_twice_if_a_cut_near_it_will_do(client, data, server, tmp_path):
    stream = (data / "big.vf").read_bytes()
    (tmp_path / "four.vf").write_bytes(stream * 4)
    server.folder = tmp_path
    count = vfgrep.dask.count("", server.url("four.vf"), split_size=len(stream) * 5 // 4)
    assert count.compute() == 4 * 200_000
    assert server.bytes_served < 4 * len(stream) + 4000
    assert sum(end - start > 1000 for start, end in server.ranges) == 4


def test_a_glob_of_urls(client, data, server):
    paths = sorted(data.glob("*.vf"))
    bag = vfgrep.dask.search("ERROR", server.url("*.vf"), max_count=1)
    assert list(dict.fromkeys(bag.pluck(0).compute())) == [server.url(path.name) for path in paths]
    count = vfgrep.dask.count("crlf", server.url("small.vf?signature=abc"))
    assert count.compute() == 1


def test_a_damaged_archive_fails_the_job_with_its_name(client, data, damaged):
    bag = vfgrep.dask.search("absent", [data / "big.vf", damaged], split_size=SPLIT_SIZE)
    with pytest.raises(vfgrep.ArchiveError, match=r"damaged\.vf: damaged archive") as caught:
        bag.compute()
    assert caught.value.filename == str(damaged)

    damaged.write_bytes((data / "big.vf").read_bytes()[:-1])
    for split_size in [SPLIT_SIZE, "1 GB"]:
        with pytest.raises(vfgrep.ArchiveError, match=r"damaged\.vf: .*cut short"):
            vfgrep.dask.count("absent", damaged, split_size=split_size).compute()


def test_an_archive_that_changes_fails_the_job(client, data, tmp_path):
    path = shutil.copy(data / "big.vf", tmp_path)
    bag = vfgrep.dask.search("ERROR", path, split_size=SPLIT_SIZE)
    shutil.copy(data / "joined.vf", path)
    with pytest.raises(vfgrep.ArchiveError, match=r"big\.vf: the archive has changed"):
        bag.compute()


def test_mistakes_raise_before_any_job(data):
    for paths in [data / "*.absent", data / "absent"]:
        with pytest.raises(FileNotFoundError, match="absent"):
            vfgrep.dask.search("a", paths)
    with pytest.raises(vfgrep.PatternError):
        vfgrep.dask.search("[", data / "*.vf")
    with pytest.raises(ValueError, match="split_size"):
        vfgrep.dask.search("a", data / "*.vf", split_size=0)
    with pytest.raises(ValueError, match="no paths"):
        vfgrep.dask.search("a", [])


def test_a_worker_that_dies_in_a_split_costs_no_line(client, data, server, command, printed):
    url, middle = server.url("big.vf"), (data / "big.vf").stat().st_size // 2
    bag = vfgrep.dask.search("ERROR.*full", url, split_size=SPLIT_SIZE)
    reached, released = threading.Event(), threading.Event()

    def hold_the_middle(start, end):
        if start <= middle < end:
            reached.set()
            released.wait(PATIENCE)

    server.intercept = hold_the_middle
    pids = client.run(os.getpid)
    future = client.compute(bag)
    try:
        assert reached.wait(PATIENCE)
        os.kill(pids[stuck_worker(client, middle)], signal.SIGKILL)
    finally:
        released.set()
    found = [match._replace(path=str(data / "big.vf")) for match in future.result(PATIENCE)]
    assert printed(found) == command("vfgrep", "-Hnb", "ERROR.*full", data / "big.vf")
    assert sum(start <= middle < end for start, end in server.ranges) == 2
    client.wait_for_workers(2, PATIENCE)


def stuck_worker(client, offset):
    """The address of the worker that is waiting for the byte at `offset`."""

    def is_waiting():
        import sys
        import traceback

        frames = [f for top in sys._current_frames().values() for f, _ in traceback.walk_stack(top)]
        fetches = [frame.f_locals for frame in frames if frame.f_code.co_name == "_fetch"]
        return any(fetch["start"] <= offset < fetch["end"] for fetch in fetches)

    [address] = [address for address, waiting in client.run(is_waiting).items() if waiting]
    return address
