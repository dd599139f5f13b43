"""The searches that the benchmarks race, and the logs that they generate."""

import csv
import itertools
import random
import re
import string
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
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
        for index, found in enumerate(strings):
            if index % 100:
                at = rng.randrange(len(found))
                strings[index] = found[:at] + rng.choice("qzjx") + found[at + 1 :]
        listed = work / f"{text.name}.{count}.patterns"
        listed.write_text("".join(f"{found}\n" for found in strings), encoding="utf-8")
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


# Each generated log has this client now and then, so that a table of queries can name it.
KNOWN_ADDRESS = "203.0.113.77"
START = datetime(2026, 3, 1, tzinfo=UTC)


def skewed(rng: random.Random, values: Sequence[str]) -> Callable[[], str]:
    """A function that draws from `values` by Zipf's law, the first most often."""
    weights = list(itertools.accumulate(1 / rank for rank in range(1, len(values) + 1)))
    return lambda: rng.choices(values, cum_weights=weights)[0]


def words(rng: random.Random, count: int) -> list[str]:
    """Made-up words of two to four syllables."""
    syllables = [first + second for first in "bcdfgklmnprstv" for second in "aeiou"]
    return ["".join(rng.choices(syllables, k=rng.randint(2, 4))) for _ in range(count)]


def clients(rng: random.Random, count: int) -> Callable[[], str]:
    """A function that draws addresses, of which a few are busy and most are rare."""
    addresses = [".".join(str(rng.randrange(1, 224)) for _ in range(4)) for _ in range(count)]
    addresses[200] = KNOWN_ADDRESS
    return skewed(rng, addresses)


def clock(rng: random.Random, per_second: float) -> Iterator[datetime]:
    """The times of events that come at random, so many a second."""
    seconds = 0.0
    while True:
        seconds += rng.expovariate(per_second)
        yield START + timedelta(seconds=seconds)


def access_log(rng: random.Random) -> Iterator[str]:
    """A web server's log in the combined format. Each client asks for a few pages in a row."""
    client, word = clients(rng, 200_000), skewed(rng, words(rng, 3000))
    kinds = ["/blog/{}/{}.html", "/static/{}/{}.png", "/api/v2/{}/{}", "/shop/{}?q={}"]
    paths = [rng.choice(kinds).format(word(), word()) for _ in range(20_000)]
    sizes = {path: rng.randrange(200, 90_000) for path in paths}
    path = skewed(rng, paths)
    systems = ["Windows NT 10.0; Win64; x64", "X11; Linux x86_64", "Linux; Android 14; K"]
    browsers = [
        f"Mozilla/5.0 ({rng.choice(systems)}) AppleWebKit/537.36 (KHTML, like Gecko) "
        f"Chrome/{rng.randrange(100, 140)}.0.{rng.randrange(7000)}.0 Safari/537.36"
        for _ in range(400)
    ]
    agent = skewed(rng, [*browsers[:8], "Googlebot/2.1", "curl/8.5.0", *browsers[8:]])
    visitors = [(client(), agent(), "-") for _ in range(12)]
    for time in clock(rng, 8):
        slot = rng.randrange(len(visitors))
        address, browser, referrer = visitors[slot]
        page = path()
        status = rng.choices([200, 304, 301, 404, 500], [85, 7, 3, 4.5, 0.5])[0]
        method = "POST" if page.startswith("/api") and rng.random() < 0.3 else "GET"
        size = rng.randrange(90, 9000) if page.startswith("/api") else sizes[page]
        yield (
            f'{address} - - [{time:%d/%b/%Y:%T} +0000] "{method} {page} HTTP/1.1" {status} '
            f'{size if status == 200 else 0} "{referrer}" "{browser}"\n'
        )
        referrer = f"https://www.example.com{page}" if page.endswith("html") else referrer
        stays = rng.random() < 0.8
        visitors[slot] = (address, browser, referrer) if stays else (client(), agent(), "-")


def auth_log(rng: random.Random) -> Iterator[str]:
    """The log of an SSH server at which passwords are being guessed, in syslog's format."""
    client, user = clients(rng, 20_000), skewed(rng, ["root", "admin", *words(rng, 5000)])
    process = 1000
    for time in clock(rng, 2):
        process = process % 4_000_000 + rng.randint(1, 9)
        address, name, port = client(), user(), rng.randrange(32_768, 61_000)
        origin = f"{address} port {port}"
        kind = rng.random()
        if kind < 0.12:
            messages = [
                f"Accepted publickey for {name} from {origin} ssh2",
                f"pam_unix(sshd:session): session opened for user {name} by (uid=0)",
                f"pam_unix(sshd:session): session closed for user {name}",
            ]
        elif kind < 0.35:
            messages = [
                f"Invalid user {name} from {origin}",
                "pam_unix(sshd:auth): check pass; user unknown",
                f"Failed password for invalid user {name} from {origin} ssh2",
                f"Connection closed by invalid user {name} {origin} [preauth]",
            ]
        else:
            failure = "pam_unix(sshd:auth): authentication failure; logname= uid=0 euid=0 tty=ssh"
            messages = [
                f"{failure} ruser= rhost={address}  user={name}",
                f"Failed password for {name} from {origin} ssh2",
                f"Received disconnect from {origin}:11: Bye Bye [preauth]",
                f"Disconnected from authenticating user {name} {origin} [preauth]",
            ]
        head = f"{time:%b %e %T} gateway sshd[{process}]: "
        yield "".join(f"{head}{message}\n" for message in messages)


def connections_log(rng: random.Random) -> Iterator[str]:
    """Network connections as tab-separated values, with a random id on each line."""
    server = clients(rng, 30_000)
    host = skewed(rng, [f"10.{rng.randrange(4)}.{n // 250}.{n % 250}" for n in range(2000)])
    service = skewed(rng, ["443\ttcp\tssl", "53\tudp\tdns", "80\ttcp\thttp", "22\ttcp\tssh"])
    yield "ts\tuid\thost\tport\tserver\tserver_port\tproto\tservice\tduration\tsent\treceived\t"
    yield "state\thistory\tpackets_sent\tpackets_received\ttunnel\n"
    state = skewed(rng, ["SF\tShADadFf", "SF\tDd", "S0\tS", "RSTO\tShADadR", "REJ\tSr"])
    for time in clock(rng, 50):
        identity = "".join(rng.choices(string.ascii_letters + string.digits, k=17))
        sent, received = int(rng.lognormvariate(6, 1.5)), int(rng.lognormvariate(8, 2))
        yield (
            f"{time.timestamp():.6f}\tC{identity}\t{host()}\t{rng.randrange(32_768, 61_000)}\t"
            f"{server()}\t{service()}\t{rng.lognormvariate(-2, 2):.6f}\t{sent}\t{received}\t"
            f"{state()}\t{sent // 900 + 1}\t{received // 1400 + 1}\t-\n"
        )


def traces_log(rng: random.Random) -> Iterator[str]:
    """An application's log in which most lines belong to long stack traces that recur."""
    word = skewed(rng, words(rng, 400))

    def frame() -> str:
        name = word().title() + word().title()
        return f"\tat org.{word()}.{word()}.{name}.{word()}({name}.java:{rng.randrange(900)})\n"

    layers = skewed(rng, ["".join(frame() for _ in range(rng.randint(4, 25))) for _ in range(120)])
    trace = skewed(rng, ["".join(layers() for _ in range(rng.randint(3, 9))) for _ in range(150)])
    for time in clock(rng, 1):
        head = f"{time:%F %T},{time.microsecond // 1000:03} [worker-{rng.randrange(16)}]"
        if rng.random() < 0.3:
            yield f"{head} ERROR request {rng.getrandbits(48):012x} failed\n{trace()}"
        else:
            yield f"{head} INFO served /{word()} in {rng.randrange(900)} ms\n"


def service_log(rng: random.Random) -> Iterator[str]:
    """A service's log in logfmt."""
    word = skewed(rng, words(rng, 2000))
    for time in clock(rng, 20):
        status = rng.choices([200, 204, 404, 500, 503], [80, 10, 8, 1.9, 0.1])[0]
        level, message = ("error", "request failed") if status >= 500 else ("info", "request done")
        yield (
            f'time={time:%FT%T}.{time.microsecond // 1000:03}Z level={level} msg="{message}" '
            f"path=/api/{word()} status={status} ms={int(rng.lognormvariate(4, 1.2))} "
            f"trace={rng.getrandbits(64):016x}\n"
        )


GENERATED = {
    "access.log": access_log,
    "auth.log": auth_log,
    "connections.tsv": connections_log,
    "service.log": service_log,
    "traces.log": traces_log,
}
GENERATED_LEN = 200_000_000


def log(name: str, corpora: Path, folder: Path) -> Path:
    """The corpus of this `name`, or else the generated log, which is kept in `folder`."""
    if name not in GENERATED:
        return corpora / name
    path = folder / name
    if not path.exists():
        partial, size = folder / "partial", 0
        with partial.open("w", encoding="utf-8") as file:
            lines = GENERATED[name](random.Random(1))
            while size < GENERATED_LEN:
                size += file.write(next(lines))
        partial.rename(path)
    return path


def sized(name: str, corpora: Path, folder: Path, size: int) -> Path:
    """One file of about `size` bytes, with copies of a log end to end. A table keeps one header."""
    source = log(name, corpora, folder)
    count = round(size / source.stat().st_size)
    path = folder / f"{count}x-{name}" if count > 1 else source
    if not path.exists():
        text = source.read_bytes()
        rows = text.partition(b"\n")[2] if name.endswith((".csv", ".tsv")) else text
        path.write_bytes(text + rows * (count - 1))
    return path
