#!/usr/bin/env python3
"""The log workload: format 2 against gzip, zstd and format 1, in size, CPU time and search.

Format 1 is written and searched by the build in --baseline, or else by the build under test. To
measure logs of your own, write a table like scripts/log-queries.tsv and pass it as --queries.
"""

import argparse
import filecmp
import shutil
import statistics
import sys
from collections.abc import Sequence
from pathlib import Path

import workloads
from bench_search import ripgrep
from harness import ROOT, Bench, Command, figure, print_table, warm
from workloads import Case

SHORT_LEN = 100_000
CPU_RUNS = 3


def format_1(bench: Bench, baseline: Path | None) -> Command:
    if baseline:
        return [baseline / "vf", "compress", "-c"]
    return [bench.vf, "compress", "--format", "1", "-c"]


def ingest(bench: Bench, texts: Sequence[Path], baseline: Path | None) -> None:
    """Size and CPU time relative to gzip's, the size of each text's start, and memory."""
    tools: dict[str, Command] = {
        "gzip -6": ["gzip", "-6", "-c"],
        "zstd -3": ["zstd", "-q", "-3", "-c"],
        "zstd -9": ["zstd", "-q", "-9", "-c"],
        "format 1": format_1(bench, baseline),
        "vf -1": [bench.vf, "compress", "-1", "-c"],
        "vf": [bench.vf, "compress", "-c"],
    }
    titles = ("size", f"size of the first {SHORT_LEN // 1000} KB", "CPU time")
    tables: list[dict[str, list[float]]] = [{name: [] for name in tools} for _ in titles]
    memory: dict[str, list[str]] = {"format 1": [], "vf": []}
    archive = bench.work / "ingest"
    for text in map(warm, texts):
        runs: dict[str, list[float]] = {name: [] for name in tools}
        for round in range(CPU_RUNS):
            for name, command in tools.items():
                runs[name].append(bench.cpu_seconds([*command, text], archive))
                if round > 0:
                    continue
                tables[0][name].append(archive.stat().st_size)
                if name.startswith("vf"):
                    bench.run([bench.vf, "decompress", "-c", archive])
                    if not filecmp.cmp(bench.output, text, shallow=False):
                        sys.exit(f"{name} does not give {text} back")
                bench.run([*command, bench.prefix(text, SHORT_LEN)], archive)
                tables[1][name].append(archive.stat().st_size)
        for name in tools:
            tables[2][name].append(statistics.median(runs[name]))
        for name, row in memory.items():
            row.append(figure(bench.peak_memory([*tools[name], text]) / 1e6))
    names = [text.name for text in texts]
    for title, table in zip(titles, tables, strict=True):
        rows = []
        for name, values in table.items():
            ratios = [ours / gzip for ours, gzip in zip(values, table["gzip -6"], strict=True)]
            ratios.append(statistics.geometric_mean(ratios))
            rows.append([name, *(f"{ratio:.3f}" for ratio in ratios)])
        print_table([f"{title}, relative to gzip", *names, "geometric mean"], rows)
    print_table(["peak memory, MB", *names], [[name, *row] for name, row in memory.items()])


def copies(source: Path, folder: Path, count: int) -> list[Path]:
    """Separate copies of a file, as rotation would leave them, all in the page cache."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    return [shutil.copyfile(source, folder / f"{n}-{source.name}") for n in range(count)]


def search_one_log(
    bench: Bench, cases: Sequence[Case], arguments: argparse.Namespace
) -> list[tuple[Case, str, dict[str, float]]]:
    """The seconds of each tool for each case, all of one log, with -c and with -n."""
    text = cases[0].text
    baseline: Path | None = arguments.baseline
    old = bench.work / f"{text.name}.1.vf"
    bench.run([*format_1(bench, baseline), text], old)
    sources = {
        "vfgrep": bench.compressed(text, "vf"),
        "format 1": old,
        "rg -z": bench.compressed(text, "zst"),
        "rg": text,
        "zgrep": bench.compressed(text, "gz"),
    }
    count = max(1, round(arguments.megabytes * 1e6 / text.stat().st_size))
    folder = bench.work / "copies"
    files = {
        name: copies(source, folder / name, count)
        for name, source in sources.items()
        if name not in arguments.without
    }
    cells = []
    for case in cases:
        for mode in ("-c", "-n"):
            flags = ["-a", mode, *case.flags, *case.patterns]
            programs: dict[str, Command] = {
                "vfgrep": [bench.vfgrep, "-h", *flags],
                "format 1": [baseline / "vfgrep" if baseline else bench.vfgrep, "-h", *flags],
                "rg -z": [*ripgrep(flags), "-Iz"],
                "rg": [*ripgrep(flags), "-I"],
                "zgrep": ["zgrep", "-h", *flags],
            }
            timings = bench.race({name: [*programs[name], *files[name]] for name in files})
            # Without zgrep, the judge is format 1. Ripgrep gives the files in any order.
            judge = timings.get("zgrep", timings["format 1"])
            if timings["vfgrep"].answer != judge.answer:
                sys.exit(f"vfgrep gives a wrong answer: {text.name} {case.kind} {mode}")
            cells.append((case, mode, {name: timing.seconds for name, timing in timings.items()}))
    shutil.rmtree(folder)
    return cells


def search(bench: Bench, cases: Sequence[Case], arguments: argparse.Namespace) -> None:
    cells = [
        cell
        for text in dict.fromkeys(case.text for case in cases)
        for cell in search_one_log(bench, [case for case in cases if case.text == text], arguments)
    ]
    for case, mode, seconds in cells:
        bench.record((arguments.queries.stem, case.text.name, case.kind, mode), seconds)
    peers = [name for name in cells[0][2] if name != "vfgrep"]
    ratios = [[seconds[peer] / seconds["vfgrep"] for peer in peers] for _, _, seconds in cells]
    columns = [f"vs {peer}" for peer in peers]
    rows = [
        [case.text.name, case.kind, mode, figure(1000 * seconds["vfgrep"]), *map(figure, row)]
        for (case, mode, seconds), row in zip(cells, ratios, strict=True)
    ]
    print_table(["log", "query", "mode", "ms", *columns], rows, 3)
    rows = []
    for kind in ("", "words/", "digits/"):
        for modes in ("-c -n", "-c", "-n"):
            chosen = [
                row
                for (case, mode, _), row in zip(cells, ratios, strict=True)
                if case.kind.startswith(kind) and mode in modes
            ]
            means = (statistics.geometric_mean(column) for column in zip(*chosen, strict=True))
            rows.append([f"{kind or 'all'} {modes}", *map(figure, means)])
    rows.append(["worst cell", *(figure(min(column)) for column in zip(*ratios, strict=True))])
    print_table(["geometric mean", *columns], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    Bench.add_arguments(parser)
    parser.add_argument("--baseline", type=Path, help="a folder with another vf and vfgrep")
    suites = parser.add_subparsers(dest="suite", required=True)
    sizes = suites.add_parser("ingest", help="size, CPU time and memory")
    sizes.add_argument("texts", type=Path, nargs="+")
    table = suites.add_parser("search", help="a table of queries, over many copies of each log")
    table.add_argument("corpora", type=Path, help="the folder with the logs")
    table.add_argument("--queries", type=Path, default=ROOT / "scripts/log-queries.tsv")
    table.add_argument("--megabytes", type=float, default=500, help="how much text to search")
    table.add_argument("--without", action="append", default=[], choices=["rg -z", "rg", "zgrep"])
    arguments = parser.parse_args()

    bench = Bench(arguments)
    if arguments.suite == "ingest":
        ingest(bench, arguments.texts, arguments.baseline)
    else:
        search(bench, list(workloads.from_table(arguments.queries, arguments.corpora)), arguments)


if __name__ == "__main__":
    main()
