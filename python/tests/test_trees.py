"""`pack`, `extract` and `Index`."""

import os
import shutil
import signal
import threading

import pytest

import vfgrep


@pytest.fixture(autouse=True)
def tree(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.makedirs("t/hollow")
    (tmp_path / "t/a.log").write_text("one\n")
    os.chmod("t/a.log", 0o640)
    os.utime("t/a.log", (0, 1234))
    os.link("t/a.log", "t/hard")
    os.symlink("a.log", "t/soft")


def test_a_tree_is_packed_as_vf_packs_it_and_comes_back(command, tmp_path):
    assert vfgrep.pack("t", "t.vf", level=1) == "t.vf"
    assert (tmp_path / "t.vf").read_bytes() == command("vf", "compress", "-1", "-c", "t")
    assert os.stat("t.vf").st_mode & 0o777 == 0o600

    assert vfgrep.extract("t.vf", "out") == ["out/t/a.log", "out/t/hard", "out/t/soft"]
    status = os.stat("out/t/a.log")
    assert (status.st_mode & 0o777, status.st_mtime, status.st_nlink) == (0o640, 1234, 2)
    assert (os.readlink("out/t/soft"), os.listdir("out/t/hollow")) == ("a.log", [])


def test_unnamed_text_is_named_after_its_archive(tmp_path, memory):
    vfgrep.compress("t/a.log")
    with pytest.raises(FileExistsError, match=r"a\.log"):
        vfgrep.extract("t/a.log.vf")
    assert vfgrep.extract("t/a.log.vf", overwrite=True) == ["t/a.log"]
    vfgrep.compress("t/a.log", "memory://logs/b.log.vf")
    assert vfgrep.extract("memory://logs/b.log.vf") == ["b.log"]
    assert (tmp_path / "b.log").read_text() == "one\n"


def test_a_pipe_is_left_out_with_a_warning():
    os.mkfifo("t/pipe")
    with pytest.warns(UserWarning, match="t/pipe: left out") as caught:
        vfgrep.pack(["t"], "t.vf")
    assert caught[0].filename == __file__
    assert vfgrep.count("one", "t.vf") == 1


def test_a_refused_member_is_raised_after_the_others_are_extracted(tmp_path):
    (tmp_path / "z").write_text("last\n")
    vfgrep.pack(["t/a.log", "t/soft", "z"], "t.vf")
    os.makedirs("out")
    os.symlink("../t/hollow", "out/t")
    with pytest.raises(vfgrep.ArchiveError, match=r"t/a\.log: .*symbolic link") as caught:
        vfgrep.extract("t.vf", "out", overwrite=True)
    assert caught.value.__notes__[0].startswith("t/soft: not extracted")
    assert (os.listdir("t/hollow"), (tmp_path / "out/z").read_text()) == ([], "last\n")


def test_mistakes_write_nothing(damaged):
    for call, error in [
        (lambda: vfgrep.pack("absent", "out.vf"), FileNotFoundError),
        (lambda: vfgrep.pack("t/hollow", "t/a.log"), FileExistsError),
        (lambda: vfgrep.pack("t", "t/hard", overwrite=True), ValueError),
        (lambda: vfgrep.pack("t/a.log", "t", overwrite=True), IsADirectoryError),
        (lambda: vfgrep.pack("t", "memory://out.vf"), ValueError),
        (lambda: vfgrep.pack("t", "out.vf", level=10), ValueError),
        (lambda: vfgrep.extract("absent.vf"), FileNotFoundError),
        (lambda: vfgrep.extract("t/a.log"), vfgrep.ArchiveError),
        (lambda: vfgrep.extract(damaged), vfgrep.ArchiveError),
        (lambda: vfgrep.Index("absent").update(), FileNotFoundError),
    ]:
        with pytest.raises(error):
            call()
    assert sorted(os.listdir()) == ["damaged.vf", "t"]


def test_ctrl_c_leaves_no_unfinished_file(data):
    os.mkfifo("pipe.vf")
    interrupted = threading.Event()

    def feed():
        with open("pipe.vf", "wb", buffering=0) as pipe:
            while not any(name.startswith(".vf-") for name in os.listdir()):
                pipe.write((data / "small.vf").read_bytes())
            os.kill(os.getpid(), signal.SIGINT)
            interrupted.wait(60)

    feeder = threading.Thread(target=feed)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        feeder.start()
        with pytest.raises(KeyboardInterrupt):
            vfgrep.extract("pipe.vf")
        assert sorted(os.listdir()) == ["pipe.vf", "t"]
    finally:
        interrupted.set()
        feeder.join()
        signal.signal(signal.SIGINT, previous)


def test_an_index_is_built_described_and_removed(data, damaged):
    shutil.copy(data / "small.vf", "t")
    index = vfgrep.Index("t")
    size = (data / "small.log").stat().st_size
    assert index.status().archives == [("t/small.vf", size, "missing")]
    assert index.update() == (1, 0, [])
    status = index.status()
    assert status.size > 0
    assert status.archives[0].coverage == "indexed"

    shutil.move(damaged, "t")
    [failure] = index.update().failures
    assert (type(failure), failure.filename) == (vfgrep.ArchiveError, "t/damaged.vf")
    assert index.remove().removed == 1
    assert not os.path.exists("t/.vfindex")


@pytest.mark.filterwarnings("error")
def test_a_search_consults_the_index_unless_told_not_to(data):
    shutil.copy(data / "big.vf", "t")
    index = vfgrep.Index("t")
    index.update()
    word = (data / "big.log").read_bytes().partition(b"\n")[0].split()[-1]
    assert vfgrep.count(word, "t/big.vf") == vfgrep.count(word, "t/big.vf", use_index=False) == 1

    # Only a search that consults the index can notice that it is damaged.
    for entry in os.scandir("t/.vfindex"):
        os.truncate(entry, entry.stat().st_size // 2)
    assert vfgrep.count(word, "t/big.vf", use_index=False) == 1
    with pytest.warns(UserWarning, match="index"):
        assert vfgrep.count(word, "t/big.vf") == 1
