#!/usr/bin/env python3
"""Logs: their size and the CPU time of writing them, searches, and searches that print much.

To measure logs of your own, write a table like scripts/log-queries.tsv and pass it as --queries.
"""

import argparse
import filecmp
import shutil
import statistics
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import workloads
from bench_search import ripgrep
from harness import ROOT, Bench, Command, figure, means, print_table, warm
from workloads import Case

SHORT_LEN = 100_000
CPU_RUNS = 3
# Writing is measured on at most this much of each log.
INGEST_LEN = 50_000_000
# For each log: what `-o` cuts out of most lines, and a word that is on 4% to 20% of them.
PRINTED = {
    "access.log": ('"[A-Z]+ /[^ ]*', "/shop/[a-f]"),
    "auth.log": (r"from [0-9]+(\.[0-9]+){3}", "Invalid"),
    "connections.tsv": (r"10\.[0-3]\.[0-9]+\.[0-9]+", "RSTO"),
    "zeek-dns.jsonl": ('"query":"[^"]*"', "NXDOMAIN"),
    "hadoop.log": ("attempt_[0-9_mr]+", "WARN"),
}
PRINTING_MODES = ("-o", "-n", "-v", "-C2", "--color=always", "--json")

# A search's text, query and mode, and the seconds that each tool took.
Cell = tuple[tuple[str, str, str], dict[str, float]]


def ingest(bench: Bench, texts: Sequence[Path]) -> None:
    """Size and CPU time relative to gzip's, the size of each text's start, and memory."""
    tools: dict[str, Command] = {
        "gzip -6": ["gzip", "-6", "-c"],
        "zstd -3": ["zstd", "-q", "-3", "-c"],
        "zstd -9": ["zstd", "-q", "-9", "-c"],
        "vf -1": [bench.vf, "compress", "-1", "-c"],
        "vf": [bench.vf, "compress", "-c"],
    }
    if bench.baseline:
        tools["baseline -1"] = [bench.baseline / "vf", "compress", "-1", "-c"]
        tools["baseline"] = [bench.baseline / "vf", "compress", "-c"]
    titles = ("size", f"size of the first {SHORT_LEN // 1000} KB", "CPU time")
    tables: list[dict[str, list[float]]] = [{name: [] for name in tools} for _ in titles]
    memory: dict[str, list[str]] = {name: [] for name in ("vf", "baseline") if name in tools}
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


def search(bench: Bench, cases: Sequence[Case], arguments: argparse.Namespace) -> Iterator[Cell]:
    """Races the `cases`, which are all of one log, with -c and with -n."""
    text = workloads.log(cases[0].text.name, arguments.corpora, bench.work)
    sources = {
        "vfgrep": bench.compressed(text, "vf"),
        "zgrep": bench.compressed(text, "gz"),
        "rg -z": bench.compressed(text, "zst"),
        "rg": text,
        **({"baseline": bench.compressed(text, "vf", True)} if bench.baseline else {}),
    }
    count = max(1, round(arguments.megabytes * 1e6 / text.stat().st_size))
    folder = bench.work / "copies"
    files = {
        name: copies(source, folder / name, count)
        for name, source in sources.items()
        if name not in arguments.without
    }
    for case in cases:
        for mode in ("-c", "-n"):
            flags = ["-a", mode, *case.flags, *case.patterns]
            programs: dict[str, Command] = {
                "vfgrep": [bench.vfgrep, "-h", *flags],
                "zgrep": ["zgrep", "-h", *flags],
                "rg -z": [*ripgrep(flags), "-Iz"],
                "rg": [*ripgrep(flags), "-I"],
                "baseline": [(bench.baseline or ROOT) / "vfgrep", "-h", *flags],
            }
            timings = bench.race({name: [*programs[name], *files[name]] for name in files})
            # Ripgrep gives the files in any order, so the judge is grep, on one copy.
            bench.run(["grep", *flags, text])
            expected = bench.output.read_bytes() * count
            bench.run([*programs["vfgrep"], *files["vfgrep"]])
            if bench.output.read_bytes() != expected:
                sys.exit(f"vfgrep gives a wrong answer: {text.name} {case.kind} {mode}")
            seconds = {name: timing.seconds for name, timing in timings.items()}
            yield (text.name, case.kind, mode), seconds
    shutil.rmtree(folder)


def printing(bench: Bench, name: str, arguments: argparse.Namespace) -> Iterator[Cell]:
    """Races searches of one log that print much. `cat` copies what vfgrep printed."""
    cut, word = PRINTED[name]
    text = workloads.sized(name, arguments.corpora, bench.work, arguments.megabytes * 10**6)
    printed = bench.work / "printed"
    for mode in PRINTING_MODES:
        flags = ["-E", mode, "-e", cut if mode == "-o" else word]
        commands: dict[str, Command] = {
            "vfgrep": [bench.vfgrep, *flags, bench.compressed(text, "vf")],
            "rg": [*ripgrep(flags), warm(text)],
            "cat": ["cat", printed],
            **bench.on_baseline(flags, text),
            "vfgrep on the text": [bench.vfgrep, *flags, text],
        }
        bench.run(commands["vfgrep"], printed)
        # Grep has no JSON, and ripgrep's has times in it.
        if mode != "--json":
            bench.run(["grep", *flags, text])
            if not filecmp.cmp(bench.output, printed, shallow=False):
                sys.exit(f"vfgrep gives a wrong answer: {text.name} {mode}")
        timings = bench.race(commands)
        yield (name, flags[-1], mode), {tool: it.seconds for tool, it in timings.items()}
    printed.unlink()


def report(bench: Bench, workload: str, cells: Sequence[Cell]) -> None:
    """Prints each cell's ratios, and then their means by mode and by kind of query."""
    peers = [name for name in cells[0][1] if name != "vfgrep"]
    columns = [f"vs {peer}" for peer in peers]
    rows = []
    groups: dict[str, list[list[float]]] = {}
    for (text, kind, mode), seconds in cells:
        bench.record((workload, text, kind, mode), seconds)
        ratios = [seconds[peer] / seconds["vfgrep"] for peer in peers]
        rows.append([text, kind, mode, figure(1000 * seconds["vfgrep"]), *map(figure, ratios)])
        for name in ("all", mode, *(it for it in ("words/", "digits/") if kind.startswith(it))):
            groups.setdefault(name, []).append(ratios)
    print_table(["log", "query", "mode", "ms", *columns], rows, 3)
    print_table(["geometric mean", *columns], means(groups))


def threads(bench: Bench, texts: Sequence[Path]) -> None:
    """What a second thread costs in CPU time, where one stream has to be decompressed."""
    rows = []
    for suffix in ("gz", "zst"):
        rows.append([suffix])
        for text in texts:
            count: Command = [bench.vfgrep, "-c", "error", bench.compressed(text, suffix)]
            runs = [[bench.cpu_seconds([*count, f"--threads={n}"]) for n in "12"] for _ in range(9)]
            rows[-1].append(figure(statistics.median(two / one for one, two in runs)))
    print_table(["CPU time of two threads over one", *(text.name for text in texts)], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    Bench.add_arguments(parser)
    suites = parser.add_subparsers(dest="suite", required=True)
    sizes = suites.add_parser("ingest", help="size, CPU time and memory")
    streams = suites.add_parser("threads", help="the CPU time of a second thread on gzip and zstd")
    table = suites.add_parser("search", help="a table of queries, over many copies of each log")
    much = suites.add_parser("printing", help="searches that print much, of one long file")
    for suite in (sizes, streams, table, much):
        suite.add_argument("corpora", type=Path, help="the folder with the logs")
    for suite in (sizes, streams):
        suite.add_argument("names", nargs="+", help="logs in the folder, or generated ones")
    table.add_argument("--queries", type=Path, default=ROOT / "scripts/log-queries.tsv")
    table.add_argument("--megabytes", type=int, default=500, help="how much text to search")
    table.add_argument("--without", action="append", default=[], choices=["rg -z", "rg", "zgrep"])
    much.add_argument("--megabytes", type=int, default=200, help="the size of each text")
    arguments = parser.parse_args()

    bench = Bench(arguments)
    match arguments.suite:
        case "search":
            cases = list(workloads.from_table(arguments.queries, arguments.corpora))
            by_text = {case.text: [it for it in cases if it.text == case.text] for case in cases}
            cells = [cell for own in by_text.values() for cell in search(bench, own, arguments)]
            report(bench, arguments.queries.stem, cells)
        case "printing":
            cells = [cell for name in PRINTED for cell in printing(bench, name, arguments)]
            report(bench, "printing", cells)
        case suite:
            logs = [workloads.log(name, arguments.corpora, bench.work) for name in arguments.names]
            texts = [bench.prefix(text, INGEST_LEN) for text in logs]
            (ingest if suite == "ingest" else threads)(bench, texts)


if __name__ == "__main__":
    main()
