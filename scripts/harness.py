"""What the benchmarks share: timing whole processes, making archives, printing tables."""

import argparse
import hashlib
import os
import random
import resource
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = {**os.environ, "LC_ALL": "C.UTF-8"}
Command = Sequence[str | Path]

# Each command of a race runs until it has had both this many runs and this many seconds.
MIN_RUNS, MAX_RUNS, MIN_SECONDS = 5, 25, 0.25
# A slow command stops short of that, once it has run for this long in all.
SLOW_SECONDS = 2.0
# The times that the table of every cell has columns for.
TOOLS = ("vfgrep", "vfgrep, 1 thread", "zgrep", "rg -z", "ugrep -z", "rg")


@dataclass(frozen=True)
class Timing:
    """A command's median time, a digest of its output and status, and the output's length."""

    seconds: float
    answer: str
    printed: int


class Bench:
    """The binaries under test, and a folder for archives and output."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self.vf: Path = arguments.bin / "vf"
        self.vfgrep: Path = arguments.bin / "vfgrep"
        self.work: Path = arguments.work
        self.cells: Path | None = arguments.cells
        self.baseline: Path | None = arguments.baseline
        if not self.vfgrep.exists():
            sys.exit(f"{self.vfgrep} is missing: run `cargo build --release`, or pass --bin")
        self.work.mkdir(parents=True, exist_ok=True)
        self.output = self.work / "output"

    @staticmethod
    def add_arguments(parser: argparse.ArgumentParser) -> None:
        parser.add_argument(
            "--bin", type=Path, default=ROOT / "target/release", help="where vf and vfgrep are"
        )
        parser.add_argument(
            "--work", type=Path, default=ROOT / "target/bench", help="where to keep archives"
        )
        parser.add_argument("--cells", type=Path, help="append the times of each search to this")
        parser.add_argument(
            "--baseline", type=Path, help="a folder with another build's vf and vfgrep, to race too"
        )

    def record(self, labels: tuple[str, str, str, str], seconds: Mapping[str, float]) -> None:
        """Adds a search to the table of every cell. The labels are its first four columns."""
        if not self.cells:
            return
        times = [f"{1000 * seconds[tool]:.2f}" if tool in seconds else "" for tool in TOOLS]
        with self.cells.open("a", encoding="utf-8") as file:
            if file.tell() == 0:
                names = [f"{tool}, ms" for tool in TOOLS]
                print("workload", "text", "query", "mode", *names, sep="\t", file=file)
            print(*labels, *times, sep="\t", file=file)

    def run(self, command: Command, output: Path | None = None) -> tuple[float, int]:
        """Runs a command with its output in a file; returns its seconds and exit status."""
        program = shutil.which(command[0]) or sys.exit(f"{command[0]} is not installed")
        output = output or self.output
        output.unlink(missing_ok=True)
        with output.open("wb") as file:
            redirect = [(os.POSIX_SPAWN_DUP2, file.fileno(), 1)]
            start = time.perf_counter()
            process = os.posix_spawn(program, tuple(command), ENVIRONMENT, file_actions=redirect)
            _, wait_status = os.waitpid(process, 0)
            seconds = time.perf_counter() - start
        status = os.waitstatus_to_exitcode(wait_status)
        if status not in (0, 1):
            sys.exit(f"exit status {status} from: {' '.join(map(str, command))[:300]}")
        return seconds, status

    def cpu_seconds(self, command: Command, output: Path | None = None) -> float:
        """The user and system time of one run, in all its threads."""
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        self.run(command, output)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime

    def race(self, commands: Mapping[str, Command]) -> dict[str, Timing]:
        """Runs the commands round after round, so that noise falls on all alike.

        Each round has its own order, since a command can pay for what ran before it.
        """
        order = random.Random(0)
        times: dict[str, list[float]] = {name: [] for name in commands}
        answers: dict[str, tuple[str, int]] = {}
        for _ in range(MAX_RUNS):
            for name in order.sample(list(commands), len(commands)):
                runs = times[name]
                if enough(runs):
                    continue
                seconds, status = self.run(commands[name])
                runs.append(seconds)
                if name not in answers:
                    with self.output.open("rb") as file:
                        digest = hashlib.file_digest(file, "sha1").hexdigest()
                    answers[name] = f"{status}:{digest}", self.output.stat().st_size
        return {name: Timing(statistics.median(times[name]), *answers[name]) for name in commands}

    def peak_memory(self, command: Command) -> int:
        """The most bytes that a command has in memory. Needs GNU time."""
        report = self.work / "memory"
        self.run(["time", "-q", "-f", "%M", "-o", report, *command])
        return int(report.read_text()) * 1024

    def compressed(self, text: Path, suffix: str, by_baseline: bool = False) -> Path:
        """`text` as `gz`, `zst`, `vf` or `9.vf`, made if need be, and in the page cache."""
        vf = self.baseline / "vf" if self.baseline and by_baseline else self.vf
        commands: dict[str, Command] = {
            "gz": ["gzip", "-6", "-c"],
            "zst": ["zstd", "-q", "-3", "-c"],
            "vf": [vf, "compress", "-c"],
            "9.vf": [vf, "compress", "-9", "-c"],
        }
        path = self.work / f"{text.name}{'.baseline' * by_baseline}.{suffix}"
        sources = [text, vf] if suffix.endswith("vf") else [text]
        if not path.exists() or any(
            path.stat().st_mtime < source.stat().st_mtime for source in sources
        ):
            partial = self.work / "partial"
            self.run([*commands[suffix], text], partial)
            partial.rename(path)
        return warm(path)

    def on_baseline(self, flags: Command, text: Path, suffix: str = "vf") -> dict[str, Command]:
        """The search by the other build, if there is one, of an archive that it wrote."""
        if not self.baseline:
            return {}
        return {"baseline": [self.baseline / "vfgrep", *flags, self.compressed(text, suffix, True)]}

    def prefix(self, text: Path, length: int) -> Path:
        """A file with the first `length` bytes of `text`."""
        if text.stat().st_size <= length:
            return text
        path = self.work / f"{text.stem}-{length}{text.suffix}"
        if not path.exists():
            self.run(["head", "-c", str(length), text], path)
        return path


def enough(runs: Sequence[float]) -> bool:
    """Whether a command that has taken these seconds needs no more runs."""
    if len(runs) < MIN_RUNS:
        return sum(runs) > SLOW_SECONDS
    # Going by the quickest run, a stall of the machine cannot cut the sample short.
    return len(runs) * min(runs) > MIN_SECONDS


def warm(path: Path) -> Path:
    """Brings a file into the page cache."""
    subprocess.run(["cat", path], stdout=subprocess.DEVNULL, check=True)
    return path


def figure(value: float) -> str:
    """A number to about three significant digits."""
    return f"{value:,.{0 if value >= 100 else 1 if value >= 10 else 2}f}"


def means(groups: Mapping[str, Sequence[Sequence[float]]]) -> list[list[str]]:
    """For each group of rows, the geometric mean of each column. Then the first group's least."""
    rows = [
        [name, *(figure(statistics.geometric_mean(column)) for column in zip(*group, strict=True))]
        for name, group in groups.items()
        if group
    ]
    columns = zip(*next(iter(groups.values())), strict=True)
    return [*rows, ["worst cell", *(figure(min(column)) for column in columns)]]


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], labels: int = 1) -> None:
    """Prints a Markdown table whose columns after the first `labels` hold numbers."""
    rule = ["---"] * labels + ["---:"] * (len(header) - labels)
    for row in (header, rule, *rows):
        print("| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |")
    print(flush=True)
