#!/usr/bin/env python3
"""Prints one of the synthetic logs in data/, given its name. Nothing in them is real."""

import random
import sys
from collections.abc import Iterator
from datetime import datetime, timedelta

START = datetime(2026, 1, 5, 9)
EVENTS = (
    (400, "INFO", "http", "GET /api/items/{item} 200 {ms}ms"),
    (200, "INFO", "http", "POST /api/cart 201 {ms}ms request={request:08x}"),
    (150, "DEBUG", "cache", "hit for item {item}"),
    (80, "INFO", "orders", "order {request:08x} accepted from 192.0.2.{host}"),
    (30, "WARN", "db", "slow query on table items took {ms}0ms"),
    (8, "ERROR", "payments", "timeout after {ms}0ms, request={request:08x} will be retried"),
    (2, "FATAL", "db", "connection to 192.0.2.{host} refused, shutting down worker"),
)


def shop(rng: random.Random) -> Iterator[str]:
    """The log of an imaginary shop."""
    now = START
    for _, level, source, message in rng.choices(EVENTS, [event[0] for event in EVENTS], k=3000):
        now += timedelta(seconds=rng.randrange(3))
        message = message.format(
            item=rng.randrange(200),
            ms=rng.randrange(2, 90),
            request=rng.getrandbits(32),
            host=rng.randrange(1, 20),
        )
        yield f"{now.isoformat()}Z {level:<5} [{source}] {message}"


def java(rng: random.Random) -> Iterator[str]:
    """An hour of a Java service, whose database is lost for ten minutes."""
    for second in range(0, 3600, 9):
        head, order = f"{START + timedelta(seconds=second)}", rng.randrange(1000, 9999)
        if rng.random() < (0.5 if 1200 <= second < 1800 else 0):
            yield f"{head} ERROR order {order} failed after {rng.randrange(3000, 3100)} ms"
            yield "java.sql.SQLTimeoutException: no connection is free"
            yield "\tat shop.Pool.take(Pool.java:88)"
        elif rng.random() < 0.01:
            yield f"{head} ERROR order {order} was refused"
            yield "java.lang.NullPointerException: address"
            yield "\tat shop.Cart.total(Cart.java:41)"
        else:
            yield f"{head} INFO order {order} accepted"


def auth(rng: random.Random) -> Iterator[str]:
    """An SSH server at which passwords are guessed, once with success."""
    for step in range(400):
        head = f"{START + timedelta(seconds=9 * step):%b %e %T} gate sshd[{2000 + step}]:"
        source = rng.choices(["203.0.113.9", "198.51.100.4", "192.0.2.7"], [20, 5, 1])[0]
        verdict = "Accepted" if source == "192.0.2.7" or step == 333 else "Failed"
        user = rng.choice(["root", "admin", "deploy"])
        yield f"{head} {verdict} password for {user} from {source} port {40_000 + step} ssh2"


def access(rng: random.Random) -> Iterator[str]:
    """An hour of a web server, in the common format."""
    for second in range(0, 3600, 6):
        path = rng.choice(["/", "/cart", "/checkout", "/search"])
        fails = rng.random() < {"/checkout": 0.2, "/search": 0.03}.get(path, 0)
        client = f"{rng.choice(['192.0.2', '198.51.100', '203.0.113'])}.{rng.randrange(1, 30)}"
        yield (
            f"{client} - - [{START + timedelta(seconds=second):%d/%b/%Y:%T} +0000] "
            f'"GET {path} HTTP/1.1" {502 if fails else 200} {rng.randrange(200, 9000)}'
        )


LOGS = {"sample.log": shop, "java.log": java, "auth.log": auth, "access.log": access}

if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1] not in LOGS:
        sys.exit(f"usage: make_sample.py {' | '.join(LOGS)}")
    print(*LOGS[sys.argv[1]](random.Random(1)), sep="\n")
