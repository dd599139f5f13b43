import os
import random
import shutil
import subprocess

import fsspec
import pytest
from range_server import RangeServer

import vfgrep


def make_log(seed, lines):
    rng = random.Random(seed)
    levels = ["INFO"] * 12 + ["WARN"] * 3 + ["ERROR", "error"]
    events = ["block served", "timeout after retry", "café closed", "disk full", "heartbeat"]
    return "".join(
        f"{number:07} {rng.choice(levels)} node-{rng.randrange(300)} {rng.choice(events)}"
        f" id={rng.getrandbits(40):x}\n"
        for number in range(lines)
    ).encode()


@pytest.fixture(scope="session")
def data(tmp_path_factory):
    """A folder that no test changes.

    big.vf is big.log, in about 20 blocks. joined.vf is the same text as two streams that part in
    the middle of a line. members.vf holds a.log, empty.log and b.log. small.vf is small.log.
    """
    folder = tmp_path_factory.mktemp("data")
    big = make_log(1, 200_000)
    texts = {
        "big.log": big,
        "first": big[:1_000_010],
        "second": big[1_000_010:],
        "a.log": make_log(2, 30_000),
        "empty.log": b"",
        "b.log": make_log(3, 30_000) + b"ERROR with no newline",
        "small.log": make_log(4, 300) + b"ERROR crlf\r\nERROR \xff\xfe latin\nnul\0ERROR\n",
    }
    for name, text in texts.items():
        (folder / name).write_bytes(text)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        vfgrep.compress("big.log", "big.vf", level=1, bits=12)
        vfgrep.compress("small.log", "small.vf")
        vfgrep.compress(["a.log", "empty.log", "b.log"], "members.vf", level=1, bits=12)
        parts = [folder / vfgrep.compress(name, level=1, bits=12) for name in ["first", "second"]]
    (folder / "joined.vf").write_bytes(b"".join(part.read_bytes() for part in parts))
    for part in parts:
        part.unlink()
    return folder


@pytest.fixture
def damaged(data, tmp_path):
    """big.vf with one wrong bit, three quarters of the way through."""
    archive = bytearray((data / "big.vf").read_bytes())
    archive[len(archive) * 3 // 4] ^= 1
    path = tmp_path / "damaged.vf"
    path.write_bytes(archive)
    return path


@pytest.fixture
def memory():
    fs = fsspec.filesystem("memory")
    yield fs
    fs.store.clear()


@pytest.fixture
def server(data):
    with RangeServer(data) as server:
        yield server


@pytest.fixture(scope="session")
def command():
    """Runs `vfgrep` or `vf`, and gives its output."""

    def run(name, *arguments):
        assert shutil.which(name), f"{name} must be on the PATH; scripts/test puts it there"
        environment = {**os.environ, "LC_ALL": "C.UTF-8"}
        done = subprocess.run([name, *arguments], capture_output=True, env=environment, check=False)
        assert done.returncode == 0 or (done.returncode, done.stderr) == (1, b""), done.stderr
        return done.stdout

    return run


@pytest.fixture(scope="session")
def printed():
    """Formats matches as `vfgrep -Hnb --no-group-separator` does."""

    def line(match, end):
        names = [match.path] + ([] if match.member is None else [match.member])
        fields = [*names, str(match.line_number), str(match.offset), match.text]
        return (":" if match.selected else "-").join(fields) + end

    def printed(matches, end="\n"):
        return "".join(line(match, end) for match in matches).encode("utf-8", "surrogateescape")

    return printed
