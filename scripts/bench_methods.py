#!/usr/bin/env python3
"""Measures every method beside gzip and bzip2: size on each text, speed and memory on the first.

Times are seconds of CPU on one thread. Every text must come back, and every count must be grep's.
"""

import argparse
import filecmp
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from harness import Bench, Command, figure, print_table, warm

METHODS = ("repair", "mdl", "trained", "stvf", "vma", "aivf", "tunstall", "lzt-huffman", "aifv")
# A quick command is repeated, and its quickest run counts.
RUNS, ENOUGH_SECONDS = 5, 1.0


@dataclass(frozen=True)
class Tool:
    name: str
    compress: Command
    decompress: Command
    search: Command


def tools(bench: Bench) -> list[Tool]:
    one = ("--threads", "1")
    compress: Command = [bench.vf, "compress", "-c", *one, "--method"]
    decompress: Command = [bench.vf, "decompress", "-c", *one]
    return [
        *(
            Tool(f"`{name}`", [*compress, name], decompress, [bench.vfgrep, *one])
            for name in METHODS
        ),
        Tool("gzip -6", ["gzip", "-6", "-c"], ["gzip", "-dc"], ["zgrep"]),
        Tool("bzip2 -9", ["bzip2", "-9", "-c"], ["bzip2", "-dc"], ["bzgrep"]),
    ]


def cpu_seconds(bench: Bench, command: Command, output: Path | None = None) -> float:
    times: list[float] = []
    while len(times) < RUNS and sum(times) < ENOUGH_SECONDS:
        times.append(bench.cpu_seconds(command, output))
    return min(times)


def checked_size(bench: Bench, tool: Tool, text: Path, archive: Path) -> str:
    bench.run([*tool.decompress, archive])
    if not filecmp.cmp(bench.output, text, shallow=False):
        sys.exit(f"{tool.name} does not restore {text}")
    return f"{100 * archive.stat().st_size / text.stat().st_size:.1f}"


def row(bench: Bench, tool: Tool, texts: Sequence[Path], query: Command) -> list[str]:
    archive, report, text = bench.work / "method", bench.work / "memory", warm(texts[0])
    writing = cpu_seconds(bench, ["time", "-f", "%M", "-o", report, *tool.compress, text], archive)
    reading = cpu_seconds(bench, [*tool.decompress, archive])
    searching = cpu_seconds(bench, [*tool.search, *query, archive])
    found = bench.output.read_text()
    bench.run(["grep", *query, text])
    if found != bench.output.read_text():
        sys.exit(f"{tool.name} and grep count differently in {text}")
    sizes = [checked_size(bench, tool, text, archive)]
    for other in texts[1:]:
        bench.run([*tool.compress, other], archive)
        sizes.append(checked_size(bench, tool, other, archive))
    speeds = [figure(text.stat().st_size / 1e6 / seconds) for seconds in (reading, searching)]
    return [
        tool.name,
        *sizes,
        figure(writing),
        f"{int(report.read_text()) * 1024 / 1e6:.0f}",
        *speeds,
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    Bench.add_arguments(parser)
    parser.add_argument(
        "--pattern", default="interest rate", help="the string whose lines are counted"
    )
    parser.add_argument("texts", type=Path, nargs="+")
    arguments = parser.parse_args()

    bench = Bench(arguments)
    rows = (
        row(bench, tool, arguments.texts, ["-c", "-F", arguments.pattern]) for tool in tools(bench)
    )
    sizes = [f"{text.stem}, %" for text in arguments.texts]
    print_table(
        ["method", *sizes, "compress, s", "memory, MB", "decompress, MB/s", "search, MB/s"], rows
    )


if __name__ == "__main__":
    main()
