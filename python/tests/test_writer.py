import io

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
