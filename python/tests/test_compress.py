import errno
import os

import pytest

import vfgrep
from vfgrep import _compress

TEXT = b"one\ntwo\n\0\xff" * 500


@pytest.fixture(autouse=True)
def source(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "log").write_bytes(TEXT)
    return tmp_path / "log"


def text_of(path, **options):
    with vfgrep.open(path, **options) as file:
        return file.read()


def test_the_archive_takes_its_name_mode_and_time_from_the_source(source):
    source.chmod(0o640)
    os.utime(source, ns=(0, 1_234_567_891_000_000_000))
    assert vfgrep.compress("log") == "log.vf"
    status = os.stat("log.vf")
    assert (status.st_mode & 0o777, status.st_mtime_ns) == (0o640, 1_234_567_891_000_000_000)
    assert text_of("log.vf") == TEXT
    assert sorted(os.listdir()) == ["log", "log.vf"]


@pytest.mark.parametrize(
    "options", [{}, {"level": 2}, {"format": 1}, {"method": "tunstall", "bits": 9}]
)
def test_the_archive_is_the_one_that_vf_writes(data, command, tmp_path, options):
    flags = [
        f"-{value}" if key == "level" else f"--{key}={value}" for key, value in options.items()
    ]
    vfgrep.compress(data / "small.log", "out.vf", **options)
    expected = command("vf", "compress", "-c", *flags, data / "small.log")
    assert (tmp_path / "out.vf").read_bytes() == expected


def test_members_are_those_that_vf_writes(source, command, tmp_path):
    os.mkdir("sub")
    (tmp_path / "sub" / "other").touch(0o600)
    paths = [source, "./sub/other", "sub/../log", "log"]
    vfgrep.compress(paths, "out.vf")
    command("vf", "compress", "-o", "expected.vf", *paths)
    assert (tmp_path / "out.vf").read_bytes() == (tmp_path / "expected.vf").read_bytes()
    assert os.stat("out.vf").st_mode & 0o077 == 0


@pytest.mark.parametrize(("mode", "expected"), [(0o604, 0o600), (0o640, 0o600), (0o644, 0o664)])
def test_an_archive_is_open_to_nobody_whom_a_source_shuts_out(source, tmp_path, mode, expected):
    source.chmod(0o644)
    (tmp_path / "other").touch()
    os.chmod("other", mode)
    previous = os.umask(0o002)
    try:
        vfgrep.compress(["log", "other"], "out.vf")
    finally:
        os.umask(previous)
    assert os.stat("out.vf").st_mode & 0o777 == expected


@pytest.mark.parametrize("name", ["/a[1]/out.vf", "/a*/out[1].vf", "/a?/*"])
def test_a_remote_destination_is_a_name_and_no_glob(memory, name):
    memory.pipe("/a1/out1.vf", b"another's")
    vfgrep.compress("log", f"memory://{name}")
    assert text_of(f"memory://{name}") == TEXT
    assert memory.find("/") == sorted([name, "/a1/out1.vf"])


@pytest.mark.parametrize("destination", ["out.vf", "memory://out.vf"])
def test_nothing_is_overwritten_unasked(source, memory, destination):
    vfgrep.compress("log", destination)
    source.write_bytes(b"new")
    with pytest.raises(FileExistsError, match=destination):
        vfgrep.compress("log", destination)
    assert text_of(destination) == TEXT
    vfgrep.compress("log", destination, overwrite=True)
    assert text_of(destination) == b"new"


def test_nor_is_a_file_that_appears_meanwhile(tmp_path, monkeypatch):
    def chunks(file):
        (tmp_path / "log.vf").write_bytes(b"theirs")
        yield TEXT

    monkeypatch.setattr(_compress, "_chunks", chunks)
    with pytest.raises(FileExistsError, match=r"'log\.vf'"):
        vfgrep.compress("log")
    assert (tmp_path / "log.vf").read_bytes() == b"theirs"


@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space")])
@pytest.mark.parametrize("destination", ["out.vf", "memory://out.vf"])
def test_a_failure_keeps_the_old_archive_and_leaves_nothing(
    monkeypatch, memory, destination, error
):
    def chunks(file):
        yield b"new"
        raise error

    vfgrep.compress("log", destination)
    before = sorted(os.listdir()), memory.find("/")
    monkeypatch.setattr(_compress, "_chunks", chunks)
    with pytest.raises(type(error)):
        vfgrep.compress("log", destination, overwrite=True)
    assert (sorted(os.listdir()), memory.find("/")) == before
    assert text_of(destination) == TEXT


def test_a_url_can_be_the_source(memory):
    memory.pipe("/logs/a", TEXT)
    assert text_of(vfgrep.compress("memory://logs/a")) == TEXT
    assert text_of(vfgrep.compress(["memory://logs/a"], "out.vf"), member="logs/a") == TEXT


def test_mistakes_write_nothing(source, memory):
    memory.pipe("/log", b"another")
    os.link("log", "alias")
    os.mkfifo("pipe")
    for arguments, options, error in [
        (["absent"], {}, FileNotFoundError),
        ([".", "out.vf"], {}, IsADirectoryError),
        (["log", "absent/out.vf"], {}, FileNotFoundError),
        (["log", "alias"], {"overwrite": True}, ValueError),
        (["log", "pipe"], {"overwrite": True}, OSError),
        (["log", "."], {"overwrite": True}, IsADirectoryError),
        ([["log"]], {}, TypeError),
        ([["log", "memory://log"], "out.vf"], {}, ValueError),
        (["log"], {"level": 10}, ValueError),
        (["log"], {"level": -1}, ValueError),
        (["log"], {"method": "zip"}, ValueError),
        (["log"], {"bits": 3}, ValueError),
    ]:
        with pytest.raises(error):
            vfgrep.compress(*arguments, **options)
    assert sorted(os.listdir()) == ["alias", "log", "pipe"]
    assert source.read_bytes() == TEXT
