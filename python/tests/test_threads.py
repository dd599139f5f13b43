"""Laziness, the GIL and Ctrl-C. A pipe keeps a search busy for as long as a test needs."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import vfgrep

PATIENCE = 60


@pytest.fixture
def pipe(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    return tmp_path / "pipe"


class Feeder(threading.Thread):
    """Writes lines to a pipe until its reader goes away."""

    def __init__(self, pipe, first=b"", then=lambda: None):
        super().__init__(daemon=True)
        self.pipe, self.first, self.then = pipe, first, then
        self.written, self.reader_left = 0, False
        self.start()

    def run(self):
        deadline = time.monotonic() + PATIENCE
        try:
            with open(self.pipe, "wb", buffering=0) as out:
                out.write(self.first + b"filler\n" * 100_000)
                self.then()
                while time.monotonic() < deadline:
                    self.written += out.write(b"filler\n" * 10_000)
        except BrokenPipeError:
            self.reader_left = True

    def sees_the_reader_leave(self):
        self.join()
        return self.reader_left


@pytest.mark.parametrize("pattern", ["needle", ""])
def test_dropping_a_search_stops_it(pipe, pattern):
    feeder = Feeder(pipe, b"needle\n")
    matches = vfgrep.search(pattern, pipe)
    assert next(matches).text == "needle"
    del matches
    assert feeder.sees_the_reader_leave()


def test_a_search_keeps_only_a_little_ahead(pipe):
    feeder = Feeder(pipe)
    matches = vfgrep.search("", pipe, threads=1)
    next(matches)
    time.sleep(0.5)
    assert feeder.written < 1 << 20
    matches.close()
    assert feeder.sees_the_reader_leave()


@pytest.mark.parametrize("run", [vfgrep.count, lambda *arguments: list(vfgrep.search(*arguments))])
def test_ctrl_c_gets_through_and_stops_the_work(pipe, run):
    # The feeder is Python code, so it gets this far only if the search lets go of the GIL.
    feeder = Feeder(pipe, then=lambda: os.kill(os.getpid(), signal.SIGINT))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run("absent", pipe)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert feeder.sees_the_reader_leave()


def test_searches_run_side_by_side(data, server):
    paths = [data / "big.vf", server.url("big.vf")] * 3
    with ThreadPoolExecutor(6) as pool:
        counts = set(pool.map(lambda path: vfgrep.count("ERROR", path), paths))
    assert counts == {(data / "big.log").read_bytes().count(b"ERROR")}


def test_an_unfinished_search_does_not_hold_up_the_exit(data, server):
    script = """
import sys, vfgrep
searches = [vfgrep.search("", path) for path in sys.argv[1:]]
first_lines = [next(search) for search in searches]
"""
    arguments = [sys.executable, "-c", script, data / "big.vf", server.url("big.vf")]
    done = subprocess.run(arguments, capture_output=True, timeout=PATIENCE, check=False)
    assert (done.returncode, done.stderr) == (0, b"")
