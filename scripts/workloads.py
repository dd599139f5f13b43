"""The searches that the benchmark races."""

import csv
import random
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Case:
    """One search. `flags` are grep's, and `archive` is the suffix of the archive to search."""

    text: Path
    kind: str
    flags: tuple[str, ...]
    patterns: tuple[str, ...]
    archive: str = "vf"


def from_table(table: Path, corpora: Path) -> Iterator[Case]:
    """The rows of a table with the columns corpus, kind, flags and pattern."""
    with table.open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE):
            flags = tuple(f"-{letter}" for letter in row["flags"].lstrip("-"))
            yield Case(corpora / row["corpus"], row["kind"], flags, ("-e", row["pattern"]))


def excerpts(text: Path, length: int, count: int, rng: random.Random) -> list[str]:
    """Strings of `length` bytes from random places in the text, each within one line."""
    data = text.read_bytes()
    found: list[str] = []
    for _ in range(10_000 * count):
        start = rng.randrange(len(data))
        excerpt = data[start : start + length].decode(errors="replace")
        if len(excerpt.encode()) == length and excerpt.isprintable() and "\ufffd" not in excerpt:
            found.append(excerpt)
            if len(found) == count:
                break
    return found


def awkward(text: Path, work: Path) -> Iterator[Case]:
    """Searches that are hard for an automaton on codewords, with patterns taken from the text."""
    rng = random.Random(1)
    for count in (1_000, 100_000):
        # One in a hundred is from the text; the rest are as long, and like it but for one byte.
        strings = excerpts(text, 16, count, rng)
        for index, string in enumerate(strings):
            if index % 100:
                at = rng.randrange(len(string))
                strings[index] = string[:at] + rng.choice("qzjx") + string[at + 1 :]
        listed = work / f"{text.name}.{count}.patterns"
        listed.write_text("".join(f"{string}\n" for string in strings), encoding="utf-8")
        yield Case(text, f"{count:,} strings", ("-F",), ("-f", str(listed)))
    for literal in excerpts(text, 200, 1, rng):
        yield Case(text, "200-byte literal", ("-F",), ("-e", literal))
    yield Case(text, "(a|b)*a(a|b){15}", ("-E",), ("-e", "(a|b)*a(a|b){15}"))
    yield Case(text, r"\w{20}", ("-E",), ("-e", r"\w{20}"))
    words = re.findall(
        r"\b[^\W\d_]{5,12}\b", text.read_bytes()[:1_000_000].decode(errors="replace")
    )
    word = ("-e", rng.choice(words))
    yield Case(text, f"-iw {word[1]}", ("-F", "-i", "-w"), word)
    yield Case(text, f"-o {word[1]}", ("-F", "-o"), word)
    yield Case(text, f"-C3 {word[1]}", ("-F", "-C3"), word)
    yield Case(text, f"level 9, {word[1]}", ("-F",), word, archive="9.vf")
