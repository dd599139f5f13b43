#!/usr/bin/env python3
"""Sizes of logs that are flushed or appended to every 100 lines, beside gzip's for the same.

    scripts/bench_live.py [--vf target/release/vf] [--limit MB] [--appends N] LOG...

Flushed: `vf --flush 0` is given one batch at a time, and zlib at level 6 flushes after each.
Appended: each of N batches, spread evenly over the log, goes through `vf` and `gzip -6` on its own.
"""

import argparse
import os
import socket
import subprocess
import tempfile
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import geometric_mean

BATCH_LINES = 100
# `vf` reads this much at a time.
MAX_BATCH_LEN = 128 << 10


def batches_of(log: Path, limit: int) -> list[bytes]:
    with log.open("rb") as file:
        lines = file.readlines(limit)
    return [b"".join(lines[at : at + BATCH_LINES]) for at in range(0, len(lines), BATCH_LINES)]


def output_of(command: list[str], text: bytes) -> bytes:
    return subprocess.run(command, input=text, stdout=subprocess.PIPE, check=True).stdout


def flushed_by_vf(vf: str, batches: list[bytes]) -> int:
    # Each read of this kind of socket gives one message, so each batch gets one flush.
    ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    with tempfile.TemporaryFile() as archive:
        with ours, theirs:
            command = [vf, "--flush", "0", "-T1"]
            writer = subprocess.Popen(command, stdin=theirs.fileno(), stdout=archive)
            theirs.close()
            for batch in batches:
                for at in range(0, len(batch), MAX_BATCH_LEN):
                    ours.send(batch[at : at + MAX_BATCH_LEN])
        if writer.wait() != 0:
            raise SystemExit("vf failed")
        archive.seek(0)
        written = archive.read()
    if output_of([vf, "-d"], written) != b"".join(batches):
        raise SystemExit("the flushed archive does not hold the log")
    return len(written)


def flushed_by_zlib(batches: list[bytes]) -> int:
    stream = zlib.compressobj(6, wbits=31)
    flushes = (stream.compress(batch) + stream.flush(zlib.Z_SYNC_FLUSH) for batch in batches)
    return sum(map(len, flushes)) + len(stream.flush())


def appended(command: list[str], batches: list[bytes]) -> int:
    return sum(len(output_of(command, batch)) for batch in batches)


def main() -> None:
    parser = argparse.ArgumentParser(description="Sizes of live logs, as shares of gzip's.")
    parser.add_argument("--vf", default="target/release/vf")
    parser.add_argument("--limit", type=int, default=0, help="use only so many MB of each log")
    parser.add_argument("--appends", type=int, default=200, help="how many batches to append")
    parser.add_argument("logs", type=Path, nargs="+")
    args = parser.parse_args()

    def measure(log: Path) -> tuple[float, float]:
        batches = batches_of(log, args.limit * 10**6)
        sample = batches[:: max(1, len(batches) // args.appends)]
        return (
            flushed_by_vf(args.vf, batches) / flushed_by_zlib(batches),
            appended([args.vf], sample) / appended(["gzip", "-6"], sample),
        )

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        rows = list(pool.map(measure, args.logs))
    print(f"{'share of gzip':20} flushed appended")
    for log, (flushes, appends) in zip(args.logs, rows, strict=True):
        print(f"{log.name:20} {flushes:7.3f} {appends:8.3f}")
    flushes, appends = map(geometric_mean, zip(*rows, strict=True))
    print(f"{'geometric mean':20} {flushes:7.3f} {appends:8.3f}")


if __name__ == "__main__":
    main()
