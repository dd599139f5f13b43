#!/usr/bin/env python3
"""Measures vf's size and speed against gzip and zstd, and checks that every text comes back."""

import argparse
import filecmp
import random
import statistics
import sys
from collections.abc import Sequence
from pathlib import Path

from harness import SLOW_SECONDS, Bench, Command, figure, print_table, warm


def restored(bench: Bench, archive: Path, text: Path) -> None:
    bench.run([bench.vf, "decompress", "-c", archive])
    if not filecmp.cmp(bench.output, text, shallow=False):
        sys.exit(f"{archive} does not decompress to {text}")


def levels(bench: Bench, texts: Sequence[Path]) -> None:
    """Size, and speed both ways, for each text and as geometric means relative to gzip."""
    tools: dict[str, Command] = {
        "gzip -6": ["gzip", "-6", "-c"],
        "zstd -3": ["zstd", "-q", "-3", "-c"],
        "zstd -9": ["zstd", "-q", "-9", "-c"],
        **{f"vf -{level}": [bench.vf, "compress", f"-{level}", "-c"] for level in (1, 6, 9)},
    }
    titles = ("size, % of the text", "compression, MB/s", "decompression, MB/s")
    tables: list[dict[str, list[float]]] = [{name: [] for name in tools} for _ in titles]
    for text in texts:
        size = warm(text).stat().st_size
        archives = {name: bench.work / f"ingest{name.replace(' ', '')}" for name in tools}
        first = {name: bench.run([*tools[name], text], archives[name])[0] for name in tools}
        quick = bench.race(
            {name: [*tools[name], text] for name in tools if first[name] < SLOW_SECONDS}
        )
        readers: dict[str, Command] = {
            name: [bench.vf, "decompress", "-c", archive]
            if name.startswith("vf")
            else [tools[name][0], "-dc", archive]
            for name, archive in archives.items()
        }
        for name, reading in bench.race(readers).items():
            if name.startswith("vf"):
                restored(bench, archives[name], text)
            tables[0][name].append(100 * archives[name].stat().st_size / size)
            tables[1][name].append(
                size / 1e6 / (quick[name].seconds if name in quick else first[name])
            )
            tables[2][name].append(size / 1e6 / reading.seconds)
    for title, table in zip(titles, tables, strict=True):
        gzip = statistics.geometric_mean(table["gzip -6"])
        rows = [
            [name, *map(figure, row), f"{statistics.geometric_mean(row) / gzip:.3f}"]
            for name, row in table.items()
        ]
        print_table([title, *(text.name for text in texts), "relative to gzip"], rows)


def scale(bench: Bench, text: Path) -> None:
    """Time and memory as the text grows, and reading its end without the rest."""
    size, rows, archive = text.stat().st_size, [], bench.work / "scale.vf"
    for part in (bench.prefix(text, size // 10), bench.prefix(text, size // 3), text):
        report = bench.work / "memory"
        measured: Command = [
            "time",
            "-f",
            "%M",
            "-o",
            report,
            bench.vf,
            "compress",
            "-c",
            warm(part),
        ]
        seconds, length = bench.run(measured, archive)[0], part.stat().st_size
        restored(bench, archive, part)
        reads = bench.race(
            {"all": [bench.vf, "cat", archive], "tail": [bench.vf, "cat", "--tail", "20", archive]}
        )
        values = (
            length / 1e6,
            100 * archive.stat().st_size / length,
            length / 1e6 / seconds,
            int(report.read_text()) * 1024 / 1e6,
            1000 * reads["all"].seconds,
            1000 * reads["tail"].seconds,
        )
        rows.append([figure(value) for value in values])
    print_table(
        ["text, MB", "size, %", "MB/s", "peak memory, MB", "decode all, ms", "--tail 20, ms"],
        rows,
        0,
    )


def overheads(bench: Bench, tree: Path) -> None:
    """What members cost beside one stream, and what it costs to store random bytes."""
    members, stream, noise = (bench.work / name for name in ("tree.vf", "tree.txt", "random"))
    bench.run([bench.vf, "compress", "-f", "-o", members, tree])
    bench.run([bench.vf, "cat", members], stream)
    noise.write_bytes(random.Random(1).randbytes(50_000_000))
    files = sum(path.is_file() for path in tree.rglob("*"))
    growths = {
        f"{files:,} files (mean {stream.stat().st_size // files:,} bytes), over one stream": (
            members.stat().st_size / bench.compressed(stream, "vf").stat().st_size
        ),
        "50 MB of random bytes": bench.compressed(noise, "vf").stat().st_size
        / noise.stat().st_size,
    }
    print_table(
        ["", "growth, %"], [[name, f"{100 * (ratio - 1):.3f}"] for name, ratio in growths.items()]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    Bench.add_arguments(parser)
    suites = parser.add_subparsers(dest="suite", required=True)
    suites.add_parser("levels", help="levels 1, 6 and 9").add_argument(
        "texts", type=Path, nargs="+"
    )
    suites.add_parser("scale", help="a large text").add_argument("text", type=Path)
    suites.add_parser("overheads", help="small files and random bytes").add_argument(
        "tree", type=Path
    )
    arguments = parser.parse_args()

    bench = Bench(arguments)
    match arguments.suite:
        case "levels":
            levels(bench, arguments.texts)
        case "scale":
            scale(bench, arguments.text)
        case "overheads":
            overheads(bench, arguments.tree)


if __name__ == "__main__":
    main()
