#!/usr/bin/env python3
"""Races vfgrep against zgrep, ripgrep and ugrep, and checks that the answers agree.

To measure text of your own, write a table like scripts/queries.tsv that names your files, and
run `bench_search.py table FOLDER --queries TABLE`.
"""

import argparse
import random
import statistics
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import chart
import workloads
from harness import ROOT, Bench, Command, Timing, figure, means, print_table, warm
from workloads import Case

PEERS = ("zgrep", "rg -z", "ugrep -z", "rg")
# Output is dense if it is at least this share of the text.
DENSE = 0.1


@dataclass(frozen=True)
class Cell:
    """The seconds that each tool took for one search."""

    case: Case
    mode: str
    seconds: dict[str, float]
    printed: int

    def ratio(self, peer: str, ours: str = "vfgrep") -> float:
        zstd = min(self.seconds["rg -z"], self.seconds["ugrep -z"])
        return self.seconds.get(peer, zstd) / self.seconds[ours]


def ripgrep(flags: Sequence[str]) -> list[str]:
    return ["rg", "--no-config", "--include-zero", *(flag for flag in flags if flag != "-E")]


def agreed(bench: Bench, commands: dict[str, Command], judge: str, about: str) -> dict[str, Timing]:
    """Races the commands. It is fatal if ours disagree with `judge`, and noted if a peer does."""
    timings = bench.race(commands)
    for name, timing in timings.items():
        if timing.answer != timings[judge].answer:
            print(f"{name} disagrees with {judge}: {about}", file=sys.stderr)
            if name.startswith("vfgrep"):
                sys.exit(1)
    return timings


def measure(bench: Bench, case: Case, mode: str) -> Cell:
    flags = ["-a", mode, *case.flags, *case.patterns]
    archive, zstd = bench.compressed(case.text, case.archive), bench.compressed(case.text, "zst")
    commands: dict[str, Command] = {
        "vfgrep": [bench.vfgrep, *flags, archive],
        "vfgrep, 1 thread": [bench.vfgrep, "--threads", "1", *flags, archive],
        "zgrep": ["zgrep", *flags, bench.compressed(case.text, "gz")],
        "rg -z": [*ripgrep(flags), "-z", zstd],
        "ugrep -z": ["ugrep", "-z", *flags, zstd],
        "rg": [*ripgrep(flags), warm(case.text)],
        **bench.on_baseline(flags, case.text, case.archive),
    }
    timings = agreed(bench, commands, "zgrep", f"{case.text.name} {case.kind} {mode}")
    seconds = {name: timing.seconds for name, timing in timings.items()}
    return Cell(case, mode, seconds, timings["vfgrep"].printed)


def summarise(cells: Sequence[Cell]) -> None:
    """Prints each cell's ratios, and then their means by mode and by text."""
    peers = ["zgrep", "zstd peer", "rg"] + ["baseline"] * ("baseline" in cells[0].seconds)
    columns = [*(f"vs {peer}" for peer in peers), "vs 1 thread"]

    def ratios(cell: Cell) -> list[float]:
        return [cell.ratio(peer) for peer in [*peers, "vfgrep, 1 thread"]]

    rows = [
        [cell.case.text.name, cell.case.kind, cell.mode, figure(1000 * cell.seconds["vfgrep"])]
        + [figure(ratio) for ratio in ratios(cell)]
        for cell in cells
    ]
    print_table(["text", "query", "mode", "ms", *columns], rows, 3)

    groups: dict[str, list[list[float]]] = {"all cells": [], "-c": [], "-n": [], "-n, dense": []}
    for cell in cells:
        names = ["all cells", cell.mode, cell.case.text.name]
        names += ["-n, dense"] * (cell.printed >= DENSE * cell.case.text.stat().st_size)
        for name in names:
            groups.setdefault(name, []).append(ratios(cell))
    print_table(["geometric mean", *columns], means(groups))


def race(bench: Bench, workload: str, cases: Iterable[Case], picture: Path | None = None) -> None:
    cells = [
        measure(bench, case, mode)
        for case in cases
        for mode in ("-c", "-n")
        if mode == "-n" or not {"-o", "-C3"} & set(case.flags)
    ]
    for cell in cells:
        bench.record((workload, cell.case.text.name, cell.case.kind, cell.mode), cell.seconds)
    summarise(cells)

    def speed(tool: str) -> float:
        return statistics.geometric_mean(
            cell.case.text.stat().st_size / cell.seconds[tool] / 1e6 for cell in cells
        )

    if picture:
        labels = (
            "vfgrep on .vf",
            "zgrep on .gz",
            "rg -z on .zst",
            "ugrep -z on .zst",
            "rg on plain text",
        )
        speeds = {
            label: speed(tool) for label, tool in zip(labels, ("vfgrep", *PEERS), strict=True)
        }
        picture.write_text(chart.bars("Text searched per second, whole process", speeds, "MB/s"))


def other_formats(bench: Bench, cases: Iterable[Case]) -> None:
    """vfgrep on gzip and on plain text, against the usual tool for each."""
    ratios = []
    for case in cases:
        for mode in ("-c", "-n"):
            flags, gz = ["-a", mode, *case.flags, *case.patterns], bench.compressed(case.text, "gz")
            commands: dict[str, Command] = {
                "zgrep": ["zgrep", *flags, gz],
                "vfgrep gz": [bench.vfgrep, *flags, gz],
                "rg": [*ripgrep(flags), warm(case.text)],
                "vfgrep": [bench.vfgrep, *flags, case.text],
            }
            timings = agreed(bench, commands, "zgrep", f"{case.text.name} {case.kind} {mode}")
            seconds = {name: timing.seconds for name, timing in timings.items()}
            ratios.append(
                (seconds["zgrep"] / seconds["vfgrep gz"], seconds["rg"] / seconds["vfgrep"])
            )
    rows = [
        [name, figure(statistics.geometric_mean(column)), figure(min(column))]
        for name, column in zip(
            ("gzip, vs zgrep", "plain, vs rg"), zip(*ratios, strict=True), strict=True
        )
    ]
    print_table(["input", "geometric mean", "worst cell"], rows)


def pattern_lengths(bench: Bench, text: Path) -> None:
    """The experiment of the Re-Pair-VF paper: 50 patterns from the text for each length."""
    rng, megabytes, rows = random.Random(1), text.stat().st_size / 1e6, []
    archive, gz = bench.compressed(text, "vf"), bench.compressed(text, "gz")
    for length in range(5, 51, 5):
        ours = theirs = 0.0
        patterns = workloads.excerpts(text, length, 50, rng)
        for pattern in patterns:
            ours += bench.run([bench.vfgrep, "-acF", "-e", pattern, archive])[0]
            answer = bench.output.read_bytes()
            theirs += bench.run(["zgrep", "-acF", "-e", pattern, gz])[0]
            if bench.output.read_bytes() != answer:
                sys.exit(f"vfgrep disagrees with zgrep: {pattern!r}")
        total = megabytes * len(patterns)
        rows.append(
            [str(length), figure(total / ours), figure(total / theirs), figure(theirs / ours)]
        )
    print_table(["pattern length", "vfgrep, MB/s", "zgrep, MB/s", "ratio"], rows, 0)


def scale(bench: Bench, text: Path, pattern: str) -> None:
    """Time and memory as the text grows, stopping early, and many small archives."""
    size, rows = text.stat().st_size, []
    for part in (bench.prefix(text, size // 10), bench.prefix(text, size // 3), text):
        search: Command = [pattern, bench.compressed(part, "vf")]
        modes = ("-c", "-n", "-q", "-l", "-m1")
        timings = bench.race({mode: [bench.vfgrep, "-a", mode, *search] for mode in modes})
        memory = bench.peak_memory([bench.vfgrep, "-an", *search])
        times = [figure(1000 * timings[mode].seconds) for mode in modes]
        rows.append([figure(part.stat().st_size / 1e6), *times, figure(memory / 1e6)])
    print_table(["text, MB", *(f"{mode}, ms" for mode in modes), "peak memory of -n, MB"], rows, 0)

    folder = bench.work / "small"
    folder.mkdir(exist_ok=True)
    files = [folder / f"{number}.txt" for number in range(1000)]
    with text.open("rb") as whole:
        for file in files:
            file.write_bytes(whole.read(min(size // len(files), 64_000)))
    bench.run([bench.vf, "compress", "-f", *files])
    bench.run(["gzip", "-kf", *files])
    commands: dict[str, Command] = {
        "vfgrep": [bench.vfgrep, "-ach", pattern, *(f"{file}.vf" for file in files)],
        "rg -z": [*ripgrep(["-acIz"]), pattern, *(f"{file}.gz" for file in files)],
    }
    answers = set()
    for command in commands.values():
        bench.run(command)
        answers.add(tuple(sorted(bench.output.read_bytes().split())))
    if len(answers) > 1:
        sys.exit("vfgrep disagrees with rg -z on the small archives")
    times = [figure(1000 * timing.seconds) for timing in bench.race(commands).values()]
    print_table(["", *(f"{name}, ms" for name in commands)], [["1,000 small archives", *times]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    Bench.add_arguments(parser)
    suites = parser.add_subparsers(dest="suite", required=True)
    table = suites.add_parser("table", help="a table of queries, each with -c and with -n")
    table.add_argument("--chart", type=Path, help="draw the result in this SVG file")
    formats = suites.add_parser("formats", help="the same on gzip and plain input")
    for suite in (table, formats):
        suite.add_argument("corpora", type=Path, help="the folder with the texts")
        suite.add_argument("--queries", type=Path, default=ROOT / "scripts/queries.tsv")
    suites.add_parser("awkward", help="hard queries").add_argument("texts", type=Path, nargs="+")
    suites.add_parser("lengths", help="literals of 5 to 50 bytes").add_argument("text", type=Path)
    growth = suites.add_parser("scale", help="large and many archives")
    growth.add_argument("text", type=Path)
    growth.add_argument("pattern", help="a literal that occurs early in the text")
    arguments = parser.parse_args()

    bench = Bench(arguments)
    match arguments.suite:
        case "table":
            cases = workloads.from_table(arguments.queries, arguments.corpora)
            race(bench, arguments.queries.stem, cases, arguments.chart)
        case "formats":
            other_formats(bench, workloads.from_table(arguments.queries, arguments.corpora))
        case "awkward":
            texts = arguments.texts
            hard = (case for text in texts for case in workloads.awkward(text, bench.work))
            race(bench, "awkward", hard)
        case "lengths":
            pattern_lengths(bench, arguments.text)
        case "scale":
            scale(bench, arguments.text, arguments.pattern)


if __name__ == "__main__":
    main()
