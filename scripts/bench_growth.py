#!/usr/bin/env python3
"""Shows how the time and memory of merging, following and looking back grow with the input."""

import argparse
import itertools
import random
import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path

from harness import Bench, Command, figure, print_table
from workloads import service_log

STAMPED = b"2026-03-01 10:00:00 started\n"
Case = Callable[[Bench, Path, int], Command]


def logs(folder: Path, count: int, size: int) -> list[Path]:
    """So many logs of about `size` bytes, which all cover the same period."""
    lines = service_log(random.Random(1))
    text = "".join(itertools.islice(lines, size // 130))
    paths = [folder / f"{number}.log" for number in range(count)]
    for path in paths:
        path.write_text(text)
    return paths


def members(bench: Bench, folder: Path, scale: int) -> Command:
    """`--merge ''` on an archive of ten members, 28 MB in all"""
    bench.run([bench.vf, "-1", "-o", folder / "all.vf", *logs(folder, 10, 2_800_000 * scale)])
    return ["--merge", "", folder / "all.vf"]


def files(bench: Bench, folder: Path, scale: int) -> Command:
    """`--merge ''` on 200 archives of 170 KB of text"""
    [log] = logs(folder, 1, 170_000)
    bench.run([bench.vf, "-c", log], folder / "one")
    copies = [shutil.copy(folder / "one", folder / f"{number}.vf") for number in range(200 * scale)]
    return ["--merge", "", *map(Path, copies)]


def long_line(bench: Bench, folder: Path, scale: int) -> Command:
    """the time of the last line, behind a line of 20 MB"""
    (folder / "a").write_bytes(STAMPED + b"x" * 20_000_000 * scale + b"\nhit\n")
    bench.run([bench.vf, "-1", folder / "a"])
    return ["--last=1", "--since=2026-01-01", "hit", folder / "a.vf"]


def flushes(bench: Bench, folder: Path, scale: int) -> Command:
    """the same behind 2,000 flushed streams with no timestamp"""
    first, other, last = (
        subprocess.run([bench.vf, "--flush=0"], input=text, capture_output=True, check=True).stdout
        for text in (STAMPED, b"more\n", b"hit\n")
    )
    (folder / "a.vf").write_bytes(first + other * 2000 * scale + last)
    return ["--last=1", "--since=2026-01-01", "hit", folder / "a.vf"]


def following(bench: Bench, folder: Path, scale: int) -> Command:
    """`--follow --since` up to its first line, at the end of an archive of 28 MB of text"""
    [log] = logs(folder, 1, 28_000_000 * scale)
    with log.open("a") as file:
        file.write("time=2027-01-01T00:00:00Z\n")
    bench.run([bench.vf, "-1", log])
    return ["--follow", "-m1", "--since=2026-12-01", "", folder / "0.log.vf"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    Bench.add_arguments(parser)
    bench = Bench(parser.parse_args())
    folder = bench.work / "growth"
    cases: list[Case] = [members, files, long_line, flushes, following]
    rows = []
    for case in cases:
        row = [case.__doc__ or ""]
        for scale in (1, 10):
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            command: Command = [bench.vfgrep, *case(bench, folder, scale)]
            seconds = min(bench.cpu_seconds(command) for _ in range(3))
            if bench.output.stat().st_size == 0:
                raise SystemExit(f"nothing was found in: {case.__doc__}")
            row += [figure(1000 * seconds), figure(bench.peak_memory(command) / 1e6)]
        rows.append(row)
    shutil.rmtree(folder)
    print_table(["search", "CPU, ms", "memory, MB", "ten times: CPU, ms", "memory, MB"], rows)


if __name__ == "__main__":
    main()
