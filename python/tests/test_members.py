"""Choosing members, and the containers of other tools."""

import gzip
import os
import tarfile
import zipfile

import pytest

import vfgrep
import vfgrep.dask

NAMES = ["d/a.log", "d/b.log", "d/c.txt"]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["x.vf", "x.tar.gz", "x.zip"])
def container(request, tmp_path):
    os.mkdir("d")
    for name in NAMES:
        (tmp_path / name).write_text(f"in {name}\n")
    vfgrep.pack("d", "x.vf")
    with tarfile.open("x.tar.gz", "w:gz") as tar, zipfile.ZipFile("x.zip", "w") as zip:
        for name in NAMES:
            tar.add(name)
            zip.write(name)
    return request.param


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, NAMES),
        ({"members": "*.log"}, NAMES[:2]),
        ({"members": [b"d/a.log", "c.*"]}, NAMES[::2]),
        ({"exclude_members": "a*"}, NAMES[1:]),
        ({"members": "*.log", "exclude_members": ["a*"]}, NAMES[1:2]),
        ({"members": []}, []),
    ],
)
def test_globs_choose_members(container, server, tmp_path, options, expected):
    server.folder = tmp_path
    for path in [container, server.url(container)]:
        assert [match.member for match in vfgrep.search("in", path, **options)] == expected
        assert vfgrep.count("in", path, **options) == len(expected)
        count = vfgrep.dask.count("in", path, split_size=1, **options)
        assert count.compute(scheduler="sync") == len(expected)
        written = vfgrep.extract(path, "out", overwrite=True, **options)
        assert written == [f"out/{name}" for name in expected]
        assert all((tmp_path / name).read_text() == f"in {name[4:]}\n" for name in written)


def test_it_is_an_error_to_extract_members_that_are_not_there(container):
    with pytest.raises(vfgrep.ArchiveError, match="no member that matches"):
        vfgrep.extract(container, "out", members="absent")


def test_a_zip_file_writes_nothing_outside_its_folder():
    with zipfile.ZipFile("x.zip", "w") as zip:
        zip.writestr("../escaped", "text")
        zip.writestr("kept", "text")
    with pytest.raises(vfgrep.ArchiveError, match="escaped: not extracted"):
        vfgrep.extract("x.zip", "out")
    assert (sorted(os.listdir()), os.listdir("out")) == (["out", "x.zip"], ["kept"])


def test_streams_of_different_formats_are_one_text(data, server, tmp_path):
    server.folder = tmp_path
    archive, more = (data / "small.vf").read_bytes(), gzip.compress(b"crlf again\n")
    for joined in [archive + more, more + archive]:
        (tmp_path / "joined").write_bytes(joined)
        for path in ["joined", server.url("joined")]:
            assert vfgrep.count("crlf", path) == 2
            assert vfgrep.dask.count("crlf", path, split_size=1).compute(scheduler="sync") == 2


def test_the_name_of_a_file_counts_where_its_content_cannot_tell(server, tmp_path):
    server.folder = tmp_path
    # One stored meta-block of six bytes, and an empty last one.
    (tmp_path / "a.br").write_bytes(b"\x8b\x02\x80hello\n\x03")
    (tmp_path / "empty.vf").touch()
    for locate in [str, lambda name: server.url(name) + "?key=1"]:
        assert vfgrep.count("^hello$", locate("a.br")) == 1
        with pytest.raises(
            vfgrep.ArchiveError, match=r"empty\.vf: damaged archive: the file is empty"
        ):
            vfgrep.count("", locate("empty.vf"))


def test_a_container_that_cannot_be_read_gives_a_warning(tmp_path):
    (tmp_path / "a.7z").write_bytes(b"7z\xbc\xaf\x27\x1c" + bytes(100))
    for search in [vfgrep.count, lambda *arguments: list(vfgrep.search(*arguments))]:
        with pytest.warns(UserWarning, match=r"a\.7z: .*7z"):
            assert not search("absent", "a.7z")


def test_a_zip_file_is_found_behind_a_program(tmp_path):
    path = tmp_path / "setup.exe"
    path.write_bytes(b"MZ\0\0")
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a", "needle\n" * 999)
    path.write_bytes(path.read_bytes() + b"CERT")
    assert vfgrep.count("needle", path) == 999
