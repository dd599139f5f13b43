#!/usr/bin/env python3
"""Lists of indicators: `-nFwf` with 100, 1,000 and 10,000 strings, of which few are present.

vfgrep searches its default archives, and `rg -z` searches zstd files. They must agree.
"""

import argparse
import random
import re
import string
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from bench_search import ripgrep
from harness import Bench, Command, figure, means, print_table

COUNTS = (100, 1_000, 10_000)
KINDS = ("addresses", "hashes", "names", "words")
# How many strings of each list are taken from the text.
PRESENT = 5
# The words of a text are learned from this many places in it, and this many bytes at each.
SAMPLES, SAMPLE_LEN = 64, 32_768


@dataclass(frozen=True)
class Cell:
    """The seconds that each tool took for one list, and how many lines it selects."""

    text: Path
    kind: str
    count: int
    lines: int
    seconds: dict[str, float]

    def ratio(self, peer: str) -> float:
        return self.seconds[peer] / self.seconds["vfgrep"]


def sample_words(text: Path, rng: random.Random) -> Counter[str]:
    """How often each word, or words joined by dots, occurs in a sample of the text."""
    words: Counter[str] = Counter()
    with text.open("rb") as file:
        for _ in range(SAMPLES):
            file.seek(rng.randrange(max(1, text.stat().st_size - SAMPLE_LEN)))
            sample = file.read(SAMPLE_LEN).decode(errors="replace")
            words.update(re.findall(r"\w+(?:\.\w+)*", sample)[1:-1])
    return words


def indicators(kind: str, count: int, words: Counter[str], rng: random.Random) -> list[str]:
    """A list of one kind, or `mixed`. A few rare words of the text are among its strings."""
    usable = [word for word in words if 4 <= len(word) <= 40]
    spelled = [word for word in usable if word.isalpha()]

    def letters(alphabet: str, length: int) -> str:
        return "".join(rng.choices(alphabet, k=length))

    def name() -> str:
        syllables = (rng.choice("bdfghjklmnprstvw") + rng.choice("aeiou") for _ in range(4))
        stem = "".join(syllables)[: rng.randint(5, 8)]
        return stem + rng.choice(["", "", letters(string.digits, 2), "." + stem[::-1]])

    def misspelled() -> str:
        word = rng.choice(spelled) if spelled else name()
        at = rng.randrange(len(word))
        return word[:at] + letters(string.ascii_lowercase, rng.randint(1, 2)) + word[at + 1 :]

    makers: dict[str, Callable[[], str]] = {
        "addresses": lambda: ".".join(str(rng.randrange(1, 255)) for _ in range(4)),
        "hashes": lambda: letters("0123456789abcdef", rng.choice([32, 40, 64])),
        "names": name,
        "words": misspelled,
    }
    rarest = sorted(rng.sample(usable, len(usable)), key=words.__getitem__)
    strings = dict.fromkeys(rarest[:PRESENT])
    while len(strings) < count:
        absent = makers[rng.choice(KINDS) if kind == "mixed" else kind]()
        if absent not in words:
            strings[absent] = None
    return rng.sample(list(strings), count)


def measure(bench: Bench, text: Path, arguments: argparse.Namespace) -> Iterator[Cell]:
    """Mixed lists of every length, and a list of each single kind."""
    archive = bench.compressed(text, "vf")
    words = sample_words(text, random.Random(1))
    lists = [("mixed", count) for count in COUNTS]
    lists += [(kind, count) for kind in KINDS for count in (COUNTS if arguments.all else [1_000])]
    for kind, count in lists:
        listed = bench.work / f"{text.name}.{kind}.{count}.list"
        strings = indicators(kind, count, words, random.Random(f"{kind} {count}"))
        listed.write_text("".join(f"{item}\n" for item in strings), encoding="utf-8")
        flags = ["-anFwf", str(listed)]
        commands: dict[str, Command] = {
            "vfgrep": [bench.vfgrep, *flags, archive],
            "rg -z": [*ripgrep(flags), "-z", bench.compressed(text, "zst")],
            **bench.on_baseline(flags, text),
        }
        timings = bench.race(commands)
        if len({timing.answer for timing in timings.values()}) > 1:
            sys.exit(f"the tools differ on {listed.name}")
        bench.run([bench.vfgrep, "-c", *flags, archive])
        seconds = {name: timing.seconds for name, timing in timings.items()}
        bench.record(("lists", text.name, f"{count} {kind}", "-n"), seconds)
        yield Cell(text, kind, count, int(bench.output.read_text()), seconds)


def report(cells: Sequence[Cell]) -> None:
    peers = [name for name in cells[0].seconds if name != "vfgrep"]
    columns = [f"vs {peer}" for peer in peers]
    rows = [
        [cell.text.name, cell.kind, f"{cell.count:,}", f"{cell.lines:,}"]
        + [figure(1000 * cell.seconds["vfgrep"])]
        + [figure(cell.ratio(peer)) for peer in peers]
        for cell in cells
    ]
    print_table(["text", "list", "strings", "lines", "ms", *columns], rows, 2)
    groups: dict[str, list[Cell]] = {"all": list(cells)}
    for cell in cells:
        groups.setdefault(f"{cell.count:,} strings", []).append(cell)
    for cell in cells:
        groups.setdefault(cell.text.name, []).append(cell)
    ratios = {
        label: [[cell.ratio(peer) for peer in peers] for cell in group]
        for label, group in groups.items()
    }
    print_table(["geometric mean", *columns], means(ratios))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    Bench.add_arguments(parser)
    parser.add_argument("--all", action="store_true", help="every kind of list at every length")
    parser.add_argument("texts", type=Path, nargs="+")
    arguments = parser.parse_args()

    bench = Bench(arguments)
    report([cell for text in arguments.texts for cell in measure(bench, text, arguments)])


if __name__ == "__main__":
    main()
