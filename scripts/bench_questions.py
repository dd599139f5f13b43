#!/usr/bin/env python3
"""Races whole questions and counts by value against one pattern, and against other tools.

It needs rg, ugrep and jq, and DuckDB's Python package. All the tools must agree on each count.
"""

import argparse
import shlex
import statistics
import sys
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import duckdb

from harness import Bench, Command, figure, print_table, warm
from workloads import sized


@dataclass(frozen=True)
class Question:
    """A question for vfgrep, and the same for its peers. In those, `{}` stands for the file."""

    text: str
    arguments: str
    pipelines: tuple[str, ...] = ()
    sql: str | None = None


def jq(test: str) -> str:
    return f"jq -c 'select({test})|1' {{}} | wc -l"


def where(test: str) -> str:
    return f"select count(*) from {{}} where {test}"


def top(key: str) -> str:
    rows = f"select count(*) c, {key} k from {{}} where k is not null group by k"
    return f"{rows} order by c desc limit 10"


def spans(key: str, length: str) -> str:
    span = f"time_bucket(interval '{length}', {key}::timestamp)"
    return f"select count(*), {span} t from {{}} group by t order by t"


TOP = "sort | uniq -c | sort -rn | sed 10q"
DNS, RETAIL, HADOOP = "zeek-dns.jsonl", "retail.csv", "hadoop.log"
# The one pattern that the questions on each text are measured against.
ONE_PATTERN = {
    DNS: "NXDOMAIN",
    RETAIL: "France",
    HADOOP: "WARN",
    "access.log": "Googlebot",
    "service.log": "failed",
    "connections.tsv": "RSTO",
    "traces.log": "ERROR",
}
QUESTIONS = [
    Question(
        HADOOP,
        "WARN --and ipc --not Retrying",
        (
            "ugrep -c -e WARN --and ipc --andnot Retrying {}",
            "rg WARN {} | rg ipc | rg -vc Retrying",
        ),
    ),
    Question(
        "access.log",
        "POST --and Android --not /blog",
        ("ugrep -c -e POST --and Android --andnot /blog {}", "rg POST {}|rg Android|rg -vc /blog"),
    ),
    Question(DNS, "'' --where qtype_name=A", (jq('.qtype_name=="A"'),), where("qtype_name='A'")),
    Question(DNS, "'' --where proto=tcp", (jq('.proto=="tcp"'),), where("proto='tcp'")),
    Question(RETAIL, "'' --where 'Country=United Kingdom'", (), where("Country='United Kingdom'")),
    Question(RETAIL, "'' --where Country=Malta", (), where("Country='Malta'")),
    Question("connections.tsv", "'' --where state=REJ", (), where("state='REJ'")),
    Question("service.log", "'' --where level=info", ("rg -c ' level=info ' {}",)),
    Question("service.log", "'' --where status=503", ("rg -c ' status=503 ' {}",)),
    Question("access.log", "'' --where status=200", ("rg -c '\" 200 ' {}",)),
    Question("access.log", "'' --where 'status>=500'", ("rg -c '\" 5[0-9][0-9] ' {}",)),
    Question(DNS, "'' --where 'trans_id>60000'", (jq(".trans_id>60000"),), where("trans_id>60000")),
    Question("service.log", "'' --where 'ms>=1000'", ("rg -c ' ms=[0-9]{4}' {}",)),
    Question("connections.tsv", "'' --where 'port>60000'", (), where("port>60000")),
    Question(HADOOP, "NoRouteToHost --records"),
    Question("traces.log", "'java:417)' --records"),
]
COUNTS = [
    Question(
        DNS,
        "'' --count-by query --top 10",
        (f'rg -zo \'"query":"[^"]*"\' {{}} | {TOP}',),
        top("query"),
    ),
    Question(
        DNS, "'' --histogram 1m", (f'rg -zo \'"ts":".{{16}}\' {{}} | {TOP}',), spans("ts", "1 min")
    ),
    Question(
        RETAIL, "'' --count-by Country --top 10", (f"rg -zo '[^,]*$' {{}} | {TOP}",), top("Country")
    ),
    Question(
        RETAIL,
        "'' --histogram 1d",
        (f"rg -zo ',20..-..-.. ' {{}} | {TOP}",),
        spans("InvoiceDate", "1 day"),
    ),
    Question(
        HADOOP,
        r"'' --extract '^\S+ \S+ (?<level>[A-Z]+) ' --count-by level",
        (rf"rg -zor '$1' '^\S+ \S+ ([A-Z]+) ' {{}} | {TOP}",),
        top(r"nullif(regexp_extract(line, '^\S+ \S+ ([A-Z]+) ', 1), '')"),
    ),
    Question(
        HADOOP,
        "WARN --histogram 1h",
        (f"rg -z WARN {{}} | cut -c-13 | {TOP}",),
        "select count(*), line[:13] t from {} where contains(line, 'WARN') group by t order by t",
    ),
]


def table_of(text: Path) -> str:
    """How DuckDB reads a text. A log that is no table is one column of lines."""
    if text.suffix == ".log":
        options = "columns={line:'varchar'}, sep=e'\\x01', quote='', escape='', auto_detect=false"
        return f"read_csv('{text}', {options}, header=false, strict_mode=false)"
    return f"read_json('{text}')" if text.suffix == ".jsonl" else f"read_csv('{text}')"


def in_duckdb(sql: str, table: str) -> tuple[float, list[int]]:
    """The median seconds of a query inside this process, and the first number of each row."""
    runs = []
    for _ in range(3):
        start = time.perf_counter()
        rows = duckdb.execute(sql.replace("{}", table)).fetchall()
        runs.append(time.perf_counter() - start)
    return statistics.median(runs), [row[0] for row in rows]


def pipeline(line: str, path: Path) -> Command:
    return ["sh", "-c", line.replace("{}", shlex.quote(str(path)))]


def milliseconds(seconds: Iterable[float]) -> list[str]:
    return [figure(1000 * each) for each in seconds]


def ask(bench: Bench, question: Question, text: Path) -> list[str]:
    archive = bench.compressed(text, "vf")
    count: Command = [bench.vfgrep, "-c"]
    commands: dict[str, Command] = {
        "archive": [*count, *shlex.split(question.arguments), archive],
        "plain": [*count, *shlex.split(question.arguments), text],
        **{line.split()[0]: pipeline(line, text) for line in question.pipelines},
    }
    timings = bench.race({**commands, "one": [*count, ONE_PATTERN[question.text], archive]})
    if len({timings[name].answer for name in commands}) > 1:
        sys.exit(f"the tools differ on {question.arguments}")
    peers = {name: timing.seconds for name, timing in timings.items()}
    one, ours, plain = peers.pop("one"), peers.pop("archive"), peers.pop("plain")
    if question.sql:
        peers["DuckDB"], counts = in_duckdb(question.sql, table_of(text))
        bench.run(commands["archive"])
        if counts != [int(bench.output.read_text())]:
            sys.exit(f"DuckDB differs on {question.arguments}")
    others = ", ".join(f"{name} {figure(1000 * seconds)}" for name, seconds in peers.items())
    return [*milliseconds([one, ours]), figure(ours / one), *milliseconds([plain]), others]


def count_by(bench: Bench, question: Question, text: Path) -> list[str]:
    assert question.sql
    archive, gzip = bench.compressed(text, "vf"), bench.compressed(text, "gz")
    ours: Command = [bench.vfgrep, "-s", *shlex.split(question.arguments)]
    commands: dict[str, Command] = {path.name: [*ours, path] for path in (archive, text, gzip)}
    commands |= {f"rg {path.name}": pipeline(question.pipelines[0], path) for path in (text, gzip)}
    timings = list(bench.race(commands).values())
    parquet = bench.work / f"{text.name}.parquet"
    if not parquet.exists():
        duckdb.sql(f"copy (from {table_of(text)}) to '{parquet}'")
    on_text, counts = in_duckdb(question.sql, table_of(text))
    on_parquet, _ = in_duckdb(question.sql, f"'{parquet}'")
    bench.run([*ours, archive])
    found = [int(row.split(b"\t")[0]) for row in bench.output.read_bytes().splitlines()]
    if list(filter(None, found)) != counts or len({timing.answer for timing in timings[:3]}) > 1:
        sys.exit(f"the tools differ on {question.arguments}")
    on_archive, plain, gzipped, rg_plain, rg_gzipped = (timing.seconds for timing in timings)
    ratios = [on_text / on_archive, on_parquet / on_archive, rg_plain / plain, rg_gzipped / gzipped]
    return [*milliseconds([on_archive]), *map(figure, ratios)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    Bench.add_arguments(parser)
    parser.add_argument("corpora", type=Path, help="the folder of the uncompressed corpora")
    parser.add_argument("--megabytes", type=int, help="the size of each text")
    parser.add_argument("--only", choices=["questions", "counts"])
    arguments = parser.parse_args()
    bench = Bench(arguments)
    tables = {
        "questions": (QUESTIONS, ask, ["one pattern", "archive", "ratio", "plain", "peers, plain"]),
        "counts": (COUNTS, count_by, ["ms", "DuckDB", "Parquet", "rg, plain", "rg, gzip"]),
    }
    for name, (questions, race, header) in tables.items():
        if arguments.only not in (None, name):
            continue
        rows = []
        size = (arguments.megabytes or {"questions": 400, "counts": 200}[name]) * 10**6
        for question in questions:
            text = sized(question.text, arguments.corpora, bench.work, size)
            cells = race(bench, question, warm(text))
            rows.append([question.text, f"`{question.arguments}`", *cells])
        print_table(["text", "question", *header], rows, labels=2)


if __name__ == "__main__":
    main()
