import _thread
import io
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import vfgrep


def text_of(path):
    with vfgrep.open(path) as file:
        return file.read()


def test_what_is_flushed_can_be_searched_at_once(tmp_path):
    path = tmp_path / "app.vf"
    with vfgrep.Writer(path) as log:
        assert text_of(path) == b""
        assert log.write(b"started\n") == 8
        log.flush()
        log.write(bytearray(b"stopped\n"))
        assert vfgrep.count("^st", path) == 1
    assert text_of(path) == b"started\nstopped\n"
    for use in [log.flush, lambda: log.write(b"late")]:
        with pytest.raises(ValueError, match="closed"):
            use()


def test_an_archive_is_added_to_only_when_that_is_asked_for(tmp_path):
    path = tmp_path / "app.vf"
    for word in ["one", "two"]:
        with io.TextIOWrapper(vfgrep.Writer(path, append=True), "utf-8") as log:
            print(word, file=log, flush=True)
    with pytest.raises(FileExistsError):
        vfgrep.Writer(path)
    assert text_of(path) == b"one\ntwo\n"


def test_threads_and_writers_share_a_file(tmp_path):
    path = tmp_path / "app.vf"

    def write(log, tag):
        for number in range(300):
            log.write(f"{tag} {number}\n".encode())
            log.flush()

    with (
        vfgrep.Writer(path, append=True) as one,
        vfgrep.Writer(path, append=True) as other,
        ThreadPoolExecutor(4) as pool,
    ):
        list(pool.map(write, [one, one, other, other], "abcd"))
    lines = text_of(path).decode().splitlines()
    for tag in "abcd":
        assert [line for line in lines if line[0] == tag] == [f"{tag} {n}" for n in range(300)]


def test_ctrl_c_during_a_flush_loses_no_text(tmp_path):
    text = b"".join(b"line %d\n" % number for number in range(400_000))
    with pytest.raises(KeyboardInterrupt), vfgrep.Writer(tmp_path / "app.vf") as log:
        log.write(text)
        threading.Timer(0.01, _thread.interrupt_main).start()
        while True:
            log.flush()
    assert text_of(tmp_path / "app.vf") == text


def test_the_name_is_followed_when_that_is_asked_for(tmp_path):
    path = tmp_path / "app.vf"
    with vfgrep.Writer(path, append=True, follow_name=True) as log:
        log.write(b"one\n")
        log.flush()
        path.rename(tmp_path / "old.vf")
        log.write(b"two\n")
    assert (text_of(tmp_path / "old.vf"), text_of(path)) == (b"one\n", b"two\n")
