#!/usr/bin/env python3
"""Races an hour's range and `--last 5` against a whole scan of an archive, and a bare start."""

import argparse
import random
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

from harness import Bench, Command, figure, print_table

START = datetime(2026, 3, 1, tzinfo=UTC)
PATTERN = "disk full"
# The log repeats this many different hours, each under ever later dates.
DIFFERENT_HOURS = 12
LINES_PER_SECOND = 8
HOUR_MARK = b"@"


def hour_of_log(rng: random.Random) -> bytes:
    """An hour of lines, with `HOUR_MARK` in place of the date and the hour."""
    lines = []
    for tick in range(3600 * LINES_PER_SECOND):
        minute, millisecond = divmod(tick * 1000 // LINES_PER_SECOND + rng.randrange(100), 60_000)
        message = rng.choice(
            [
                f"INFO [http] GET /api/items/{rng.randrange(9000)} 200 {rng.randrange(400)}ms",
                f"INFO [auth] user {rng.randrange(500)} signed in, id {rng.getrandbits(48):012x}",
                f"DEBUG [cache] miss for item {rng.randrange(9000)}",
                f"WARN [db] slow query on node-{rng.randrange(40)}: {rng.randrange(3000)}ms",
            ]
        )
        if rng.randrange(3000) == 0:
            message = f"ERROR [store] {PATTERN} on node-{rng.randrange(40)}\n    at Store.write"
        lines.append(f"@:{minute:02}:{millisecond / 1000:06.3f}Z {message}\n")
    return "".join(lines).encode()


def make_log(path: Path, size: int) -> int:
    """Writes whole hours up to `size` bytes, unless the file exists, and returns how many."""
    rng = random.Random(1)
    hours = [hour_of_log(rng) for _ in range(DIFFERENT_HOURS)]
    growth = len(f"{START:%FT%H}") - len(HOUR_MARK)
    count = max(3, round(size / (len(hours[0]) + growth * hours[0].count(HOUR_MARK))))
    if not path.exists():
        partial = path.with_suffix(".partial")
        with partial.open("wb") as file:
            for hour in range(count):
                date = f"{START + timedelta(hours=hour):%FT%H}".encode()
                file.write(hours[hour % len(hours)].replace(HOUR_MARK, date))
        partial.rename(path)
    return count


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    Bench.add_arguments(parser)
    parser.add_argument("--megabytes", type=int, default=800, help="how much log to make")
    arguments = parser.parse_args()
    bench = Bench(arguments)
    log = bench.work / f"timed-{arguments.megabytes}.log"
    since = START + timedelta(hours=make_log(log, arguments.megabytes * 10**6) // 2)
    archive = bench.compressed(log, "vf")

    hour = [f"--since={since:%FT%TZ}", f"--until={since + timedelta(hours=1):%FT%TZ}"]
    options = {"whole scan": [], "one hour": hour, "--last 5": ["--last=5"]}
    commands: dict[str, Command] = {
        name: [bench.vfgrep, *extra, PATTERN, archive] for name, extra in options.items()
    }
    bench.run(["grep", "-F", PATTERN, log])
    lines = bench.output.read_text().splitlines()
    in_hour = [line for line in lines if line.startswith(f"{since:%FT%H}")]
    for (name, command), expected in zip(
        commands.items(), (lines, in_hour, lines[-5:]), strict=True
    ):
        bench.run(command)
        if not expected or bench.output.read_text().splitlines() != expected:
            sys.exit(f"{name}: the lines are not those that grep finds in the text")

    empty = bench.work / "empty"
    empty.touch()
    commands["a bare start"] = [bench.vfgrep, PATTERN, empty]
    seconds = {name: timing.seconds for name, timing in bench.race(commands).items()}
    whole, bare = seconds["whole scan"], seconds["a bare start"]
    rows = [
        [name, *map(figure, (1000 * own, whole / own, own / bare))] for name, own in seconds.items()
    ]
    size = f"{log.stat().st_size / 1e6:,.0f} MB of log"
    print_table([size, "ms", "vs whole scan", "bare starts"], rows)


if __name__ == "__main__":
    main()
