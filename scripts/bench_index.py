#!/usr/bin/env python3
"""Measures the index: its size, the time and memory to build it, and searches with and without it.

Each text is cut into archives of about 29 MB. The patterns are drawn from the text at random, and
kept if they are rare. Every search must print the same with the index as without.
"""

import argparse
import random
import re
import shutil
import statistics
import subprocess
import sys
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path

from harness import ENVIRONMENT, Bench, Command, figure, print_table, warm

PART_LEN = 29_000_000
# A pattern is rare if it selects at most this many lines.
RARE_LINES = 10
# How many places to try for each pattern that is wanted.
TRIES = 40

IDENTIFIER = r"\b(?=\w*[g-z]{3})[A-Za-z_]\w{11,}"
# Each kind of pattern: what to look for in the text, and how long a part of that to take.
KINDS: dict[str, tuple[str, int | None]] = {
    "identifier": (IDENTIFIER, None),
    "12 bytes of one": (IDENTIFIER, 12),
    "8 bytes of one": (IDENTIFIER, 8),
    "UUID": (r"\b[0-9a-f]{8}-[0-9a-f-]{27}\b", None),
    "16 hex digits": (r"\b[0-9a-f]{16}\b", None),
    "10 digits": (r"\b[0-9]{10}\b", None),
    "four words": (r"\b[a-z]{3,}(?: [a-z]{3,}){3}\b", None),
}


def made_up_log(path: Path, length: int, crowded: bool) -> Path:
    """A log with a random id on each line, of one of three kinds, or with all three on each."""
    draw, millis = random.Random(1), 0
    ids: list[Callable[[], str]] = [
        lambda: f"request={uuid.UUID(int=draw.getrandbits(128))}",
        lambda: f"span={draw.getrandbits(64):016x}",
        lambda: f"order={draw.randrange(10**9, 10**10)}",
    ]
    if not path.exists():
        with path.with_suffix(".partial").open("w") as file:
            while length > 0:
                millis += draw.getrandbits(5)
                minutes, seconds = divmod(millis / 1000, 60)
                named = " ".join(make() for make in ids) if crowded else draw.choice(ids)()
                length -= file.write(
                    f"2026-03-{1 + minutes // 1440:02.0f}T{minutes // 60 % 24:02.0f}:"
                    f"{minutes % 60:02.0f}:{seconds:06.3f}Z INFO [worker-{draw.getrandbits(4)}] "
                    f"gateway.http: {named} GET /v1/{draw.choice(['orders', 'items', 'users'])} "
                    f"status=200 took={draw.getrandbits(9)}ms\n"
                )
        path.with_suffix(".partial").rename(path)
    return path


def compress(bench: Bench, text: Path, folder: Path, level: int) -> float:
    """Fills `folder` with archives of `text`, and returns the seconds spent compressing."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    plain, seconds = bench.work / "part", 0.0
    with text.open("rb") as file:
        for number, part in enumerate(iter(lambda: file.read(PART_LEN) + file.readline(), b"")):
            plain.write_bytes(part)
            archive = folder / f"{number:03}.vf"
            seconds += bench.run([bench.vf, "compress", f"-{level}", "-c", plain], archive)[0]
    plain.unlink()
    return seconds


def build(bench: Bench, text: Path, folder: Path, level: int) -> list[str]:
    """Compresses and indexes `text`, and returns a row of the first table."""
    compressing = compress(bench, text, folder, level)
    archives = [warm(path) for path in folder.glob("*.vf")]
    memory = bench.peak_memory([bench.vf, "index", folder])
    bench.run([bench.vf, "index", "--remove", folder])
    indexing, status = bench.run([bench.vf, "index", folder])
    if status != 0:
        sys.exit(f"{folder} could not be indexed")
    length = text.stat().st_size
    size = sum(path.stat().st_size for path in (folder / ".vfindex").iterdir())
    figures = [length / 1e6, 100 * size / length, compressing, indexing, memory / 1e6]
    return [text.name, str(len(archives)), *map(figure, figures)]


def ask(command: Command) -> str:
    """What a command prints, on either stream."""
    pipe, both = subprocess.PIPE, subprocess.STDOUT
    ran = subprocess.run(command, stdout=pipe, stderr=both, env=ENVIRONMENT, check=False)
    return ran.stdout.decode(errors="replace")


def rare_strings(bench: Bench, text: Path, folder: Path, kind: str, count: int) -> list[str]:
    """`count` rare strings of a kind from random places in `text`, or none if it has too few."""
    draw, (expression, length) = random.Random(kind), KINDS[kind]
    found: list[str] = []
    with text.open("rb") as file:
        for _ in range(TRIES * count):
            file.seek(draw.randrange(text.stat().st_size))
            file.readline()
            lines = b"".join(file.readlines(1000)).decode("latin-1")
            if not (strings := re.findall(expression, lines, re.ASCII)):
                continue
            string: str = draw.choice(strings)
            if length:
                string = string[draw.randrange(len(string) - length + 1) :][:length]
            counts = ask([bench.vfgrep, "-rhcF", f"-m{RARE_LINES + 1}", "-e", string, folder])
            if string not in found and sum(map(int, counts.split())) <= RARE_LINES:
                found.append(string)
            if len(found) == count:
                return found
    return []


def searches(
    bench: Bench, text: Path, folder: Path, count: int
) -> Iterator[tuple[str, list[list[str]]]]:
    """Each kind of search that suits `text`, with the arguments of `count` of them."""
    for kind in KINDS:
        if not (strings := rare_strings(bench, text, folder, kind, count)):
            continue
        yield kind, [["-F", "-e", string] for string in strings]
        if kind == "identifier":
            yield "identifier, `-i`", [["-iF", "-e", string] for string in strings]
            pairs = zip(strings, strings[1:] + strings[:1], strict=True)
            yield "either of two, `-E`", [["-E", f"({one}|{other})\\b"] for one, other in pairs]


def measure(bench: Bench, folder: Path, queries: list[list[str]]) -> list[str]:
    """Times each query with and without the index, and returns the figures of a row."""
    plain, indexed, blocks = [], [], []
    for query in queries:
        command: Command = [bench.vfgrep, "-rn", *query, folder]
        timings = bench.race({"plain": [*command, "--no-index"], "indexed": command})
        if timings["plain"].answer != timings["indexed"].answer:
            sys.exit(f"the index changes the answer to {query}")
        plain.append(timings["plain"].seconds * 1000)
        indexed.append(timings["indexed"].seconds * 1000)
        stats = ask([*command, "--stats"])
        blocks.append(int(re.findall(r"^(\d+) blocks searched$", stats, re.MULTILINE)[-1]))
    gains = [without / with_index for without, with_index in zip(plain, indexed, strict=True)]
    return [
        str(statistics.median_low(blocks)),
        *(figure(statistics.median(values)) for values in (plain, indexed, gains)),
        figure(min(gains)),
        f"{sum(gain >= 10 for gain in gains)} of {len(gains)}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("texts", type=Path, nargs="*", metavar="TEXT")
    parser.add_argument(
        "--made-up-logs", type=int, default=0, metavar="MB", help="add two logs of random ids"
    )
    parser.add_argument("--level", type=int, default=6, help="of compression")
    parser.add_argument("--queries", type=int, default=15, help="how many of each kind")
    Bench.add_arguments(parser)
    arguments = parser.parse_args()
    bench = Bench(arguments)
    texts: list[Path] = arguments.texts
    if megabytes := arguments.made_up_logs:
        for name, crowded in (("one-id", False), ("three-ids", True)):
            path = bench.work / f"{name}-{megabytes}.log"
            texts.append(made_up_log(path, megabytes * 10**6, crowded))
    if not texts:
        parser.error("name a text, or pass --made-up-logs")

    folders = {text: bench.work / f"{text.stem}-parts" for text in texts}
    print_table(
        ["text", "archives", "MB", "index, %", "compress, s", "index, s", "memory, MB"],
        [build(bench, text, folder, arguments.level) for text, folder in folders.items()],
    )
    header = ["text", "pattern", "blocks read", "no index, ms", "index, ms", "gain", "least gain"]
    print_table(
        [*header, "10 times or more"],
        [
            [text.name, kind, *measure(bench, folder, queries)]
            for text, folder in folders.items()
            for kind, queries in searches(bench, text, folder, arguments.queries)
        ],
        labels=2,
    )


if __name__ == "__main__":
    main()
