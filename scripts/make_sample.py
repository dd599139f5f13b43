#!/usr/bin/env python3
"""Prints data/sample.log: the synthetic log of an imaginary shop. Nothing in it is real."""

import random
from datetime import datetime, timedelta

LINES = 3000
EVENTS = (
    (400, "INFO", "http", "GET /api/items/{item} 200 {ms}ms"),
    (200, "INFO", "http", "POST /api/cart 201 {ms}ms request={request:08x}"),
    (150, "DEBUG", "cache", "hit for item {item}"),
    (80, "INFO", "orders", "order {request:08x} accepted from 192.0.2.{host}"),
    (30, "WARN", "db", "slow query on table items took {ms}0ms"),
    (8, "ERROR", "payments", "timeout after {ms}0ms, request={request:08x} will be retried"),
    (2, "FATAL", "db", "connection to 192.0.2.{host} refused, shutting down worker"),
)


def main() -> None:
    rng, now = random.Random(1), datetime(2026, 1, 5, 9)
    for _, level, source, message in rng.choices(EVENTS, [event[0] for event in EVENTS], k=LINES):
        now += timedelta(seconds=rng.randrange(3))
        message = message.format(
            item=rng.randrange(200),
            ms=rng.randrange(2, 90),
            request=rng.getrandbits(32),
            host=rng.randrange(1, 20),
        )
        print(f"{now.isoformat()}Z {level:<5} [{source}] {message}")


if __name__ == "__main__":
    main()
