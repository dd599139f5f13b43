#!/usr/bin/env python3
"""Times Python's `count` against the Rust library's, and one Dask worker against two.

    scripts/test venv
    .venv/bin/python scripts/bench_python.py TEXT PATTERN...

It builds and installs its own optimised copy of the package under target/, and prints Markdown.
The large archive is copies of TEXT's archive joined end to end, so each has its own dictionaries.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

ROOT = Path(__file__).resolve().parents[1]
T = TypeVar("T")


def cargo_bench(profile: str) -> list[str]:
    return ["cargo", "bench", "-q", "--profile", profile, "-p", "vfgrep-python", "--bench", "count"]


def build(profile: str, site: Path) -> None:
    shutil.rmtree(site, ignore_errors=True)
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", str(site)]
    environment = {**os.environ, "MATURIN_PEP517_ARGS": f"--profile {profile}"}
    subprocess.run([*pip, str(ROOT / "python")], env=environment, check=True)
    subprocess.run([*cargo_bench(profile), "--no-run"], cwd=ROOT, check=True)


def timed(work: Callable[[], T]) -> tuple[T, float]:
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def medians(contenders: list[Callable[[], tuple[Any, float]]], runs: int) -> list[float]:
    """Runs them in turn, so that drift hits all alike. The first round only warms up."""
    rounds = [[contender() for contender in contenders] for _ in range(runs + 1)]
    answers = {answer for results in rounds for answer, _ in results}
    if len(answers) != 1:
        raise SystemExit(f"the answers differ: {answers}")
    return [statistics.median(t for _, t in column) for column in zip(*rounds[1:], strict=True)]


@contextmanager
def rust_counter(profile: str) -> Iterator[Callable[[str, Path], tuple[int, float]]]:
    command, pipe = [*cargo_bench(profile), "--", "--serve"], subprocess.PIPE
    with subprocess.Popen(command, cwd=ROOT, stdin=pipe, stdout=pipe, text=True) as process:

        def count(pattern: str, archive: Path) -> tuple[int, float]:
            assert process.stdin and process.stdout
            print(archive, pattern, sep="\t", file=process.stdin, flush=True)
            lines, seconds = process.stdout.readline().split()
            return int(lines), float(seconds)

        yield count


def compare_with_rust(
    archives: dict[Path, int], patterns: list[str], profile: str, runs: int
) -> None:
    import vfgrep

    longest = max(archives.values())
    print("| text, MB | pattern | Rust, ms | Python, ms | ratio |\n" + "| --- " * 5 + "|")
    with rust_counter(profile) as rust:
        for archive, size in archives.items():
            # A search of a few milliseconds needs many runs to give a steady median.
            repeats = runs if size == longest else 20 * runs
            for pattern in patterns:
                python = partial(timed, partial(vfgrep.count, pattern, archive))
                theirs, ours = medians([partial(rust, pattern, archive), python], repeats)
                figures = f"{theirs * 1e3:.1f} | {ours * 1e3:.1f} | {ours / theirs:.2f}"
                print(f"| {size / 1e6:,.0f} | `{pattern}` | {figures} |")


def compare_workers(archive: Path, size: int, patterns: list[str], runs: int) -> None:
    from distributed import Client, LocalCluster

    import vfgrep.dask

    def job(client: Client, pattern: str) -> int:
        return int(vfgrep.dask.count(pattern, archive).compute(scheduler=client))

    with ExitStack() as stack:
        clients = []
        for workers in (1, 2):
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            )
            stack.enter_context(cluster)
            clients.append(stack.enter_context(Client(cluster, set_as_default=False)))

        bag, planning = timed(partial(vfgrep.dask.search, patterns[0], archive))
        print(f"\n{size / 1e9:.1f} GB of text in {archive.stat().st_size / 1e9:.2f} GB,", end=" ")
        print(f"{bag.npartitions} splits, planned in {planning * 1e3:.0f} ms.\n")
        print(
            "| pattern | 1 worker, s | GB/s | 2 workers, s | GB/s | gain |\n" + "| --- " * 6 + "|"
        )
        for pattern in patterns:
            jobs = [partial(job, client, pattern) for client in clients]
            one, two = medians([partial(timed, each) for each in jobs], runs)
            figures = " | ".join(f"{each:.2f} | {size / each / 1e9:.1f}" for each in (one, two))
            print(f"| `{pattern}` | {figures} | {one / two:.2f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("text", type=Path)
    parser.add_argument("patterns", nargs="+", metavar="pattern", help="basic, as for grep")
    parser.add_argument("--archive-size", type=float, default=2, help="of the large one, in GB")
    parser.add_argument("--runs", type=int, default=7)
    parser.add_argument("--profile", default="release", help="cargo's")
    parser.add_argument("--no-build", action="store_true", help="use the last build")
    arguments = parser.parse_args()

    site = ROOT / "target" / f"python-{arguments.profile}"
    if not arguments.no_build or not site.exists():
        build(arguments.profile, site)
    # Workers inherit this.
    sys.path.insert(0, str(site))
    import vfgrep

    with tempfile.TemporaryDirectory(dir=site.parent) as folder:
        small, large = Path(folder, "small.vf"), Path(folder, "large.vf")
        vfgrep.compress(arguments.text, small)
        stream, size = small.read_bytes(), arguments.text.stat().st_size
        copies = max(1, round(arguments.archive_size * 1e9 / len(stream)))
        with large.open("wb") as out:
            out.writelines([stream] * copies)
            os.fsync(out.fileno())
        patterns, runs = arguments.patterns, arguments.runs
        compare_with_rust({small: size, large: size * copies}, patterns, arguments.profile, runs)
        compare_workers(large, size * copies, patterns, runs)


if __name__ == "__main__":
    main()
