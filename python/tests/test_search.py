import gzip
import pickle
import re

import pytest

import vfgrep

CASES = [
    (["ERROR"], {}, []),
    ([r"node-2\{2\}\|full"], {}, []),
    (["node-(1|2)+ .*retry"], {"syntax": "extended"}, ["-E"]),
    (["e.", "de-1"], {"syntax": "fixed"}, ["-F"]),
    ([r"(?<=node-)\d\b"], {"syntax": "perl"}, ["-P"]),
    (["error", "CAFÉ"], {"ignore_case": True}, ["-i"]),
    (["node-2"], {"word": True}, ["-w"]),
    (["ERROR.*f"], {"whole_line": True, "crlf": True}, ["-x", "--crlf"]),
    (["INFO"], {"invert": True}, ["-v"]),
    (["WARN"], {"max_count": 3}, ["-m3"]),
    (["node-7 "], {"context": 2, "after": 1}, ["-C2", "-A1"]),
    (["node-7 "], {"before": 1}, ["-B1"]),
    (["[0-9]*7"], {"only_matching": True}, ["-o"]),
    (["ÿþ"], {"encoding": "latin1"}, ["--encoding", "latin1"]),
]


@pytest.mark.parametrize(("patterns", "options", "flags"), CASES)
def test_options_mirror_the_command(data, command, printed, patterns, options, flags):
    path = data / "small.vf"
    arguments = [*flags, *(f"-e{pattern}" for pattern in patterns), path]
    expected = command("vfgrep", "-aHnb", "--no-group-separator", *arguments)
    assert expected
    assert printed(vfgrep.search(patterns, path, **options)) == expected
    if not options.keys() & {"context", "before", "only_matching"}:
        assert vfgrep.count(patterns, path, **options) == int(command("vfgrep", "-ac", *arguments))


def test_options_for_binary_text(data):
    path = data / "small.vf"
    assert vfgrep.count("ERROR", path, skip_binary=True) == 0
    assert [match.text for match in vfgrep.search("^ERROR.$", path, null_data=True)] == ["ERROR\n"]
    assert vfgrep.count("caf.. closed", path) == 0
    assert vfgrep.count("caf.. closed", path, utf8=False) == vfgrep.count("café", path) > 0


@pytest.mark.parametrize("name", ["big.vf", "joined.vf", "big.log"])
def test_lines_equal_those_of_the_text(data, name):
    lines = (data / "big.log").read_bytes().splitlines()
    expected = [(number, line) for number, line in enumerate(lines, 1) if re.search(b"W.*ll", line)]
    found = list(vfgrep.search(b"W.*ll", data / name))
    assert [(match.line_number, match.text) for match in found] == expected
    assert {(match.path, match.member) for match in found} == {(str(data / name), None)}
    assert vfgrep.count("W.*ll", data / name) == len(expected)


def test_members_are_named_and_numbered_apart(data, command, printed):
    found = list(vfgrep.search("ERROR", data / "members.vf"))
    assert printed(found) == command("vfgrep", "-Hnb", "ERROR", data / "members.vf")
    assert found[-1][1:4] == ("b.log", 30_001, "ERROR with no newline")
    assert pickle.loads(pickle.dumps(found[-1])) == found[-1]


def test_no_byte_is_lost_to_decoding(data):
    [text] = [match.text for match in vfgrep.search("latin", data / "small.vf")]
    assert text.encode("utf-8", "surrogateescape") == b"ERROR \xff\xfe latin"
    assert vfgrep.count(text, data / "small.vf", syntax="fixed", utf8=False) == 1


def test_the_format_comes_from_the_content(tmp_path):
    (tmp_path / "gzip.vf").write_bytes(gzip.compress(b"a\nb\na\n"))
    (tmp_path / "empty").touch()
    assert vfgrep.count("a", tmp_path / "gzip.vf") == 2
    assert vfgrep.count("", tmp_path / "empty") == 0
    assert vfgrep.count([], tmp_path / "gzip.vf") == 0


def test_a_lazy_search_keeps_its_file_when_the_folder_changes(data, tmp_path, monkeypatch):
    monkeypatch.chdir(data)
    matches = vfgrep.search("crlf", "small.vf")
    monkeypatch.chdir(tmp_path)
    assert [match.path for match in matches] == ["small.vf"]


@pytest.mark.parametrize("function", [vfgrep.count, vfgrep.search])
def test_mistakes_raise_at_the_call(data, function):
    path = data / "small.vf"
    with pytest.raises(vfgrep.PatternError):
        function("a(", path, syntax="extended")
    with pytest.raises(FileNotFoundError, match="'absent'"):
        function("a", "absent")
    with pytest.raises(IsADirectoryError):
        function("a", data)
    for options in [{"syntax": "glob"}, {"encoding": "morse"}, {"max_count": -1}]:
        with pytest.raises(ValueError, match=next(iter(options))):
            function("a", path, **options)
    for pattern, options in [("a", {"colour": True}), (["a", b"b"], {}), ([1], {}), (None, {})]:
        with pytest.raises(TypeError):
            function(pattern, path, **options)


def test_what_grep_warns_of_is_a_warning(data):
    with pytest.warns(UserWarning, match="at start of expression") as caught:
        vfgrep.count("*a", data / "small.vf", syntax="extended")
    assert caught[0].filename == __file__


def test_damage_raises_after_the_lines_before_it(data, damaged):
    found = []
    with pytest.raises(vfgrep.ArchiveError, match=r"damaged\.vf: damaged archive at") as caught:
        for match in vfgrep.search(b"", damaged):
            found.append(match.text)
    lines = (data / "big.log").read_bytes().splitlines()
    assert len(found) > len(lines) / 2
    assert found == lines[: len(found)]
    copy = pickle.loads(pickle.dumps(caught.value))
    assert isinstance(copy, OSError)
    assert (copy.filename, str(copy)) == (str(damaged), str(caught.value))


@pytest.mark.parametrize("pack", [lambda archive: archive, gzip.compress])
def test_a_file_cut_short_is_never_a_count(data, tmp_path, pack):
    (tmp_path / "short").write_bytes(pack((data / "small.vf").read_bytes())[:-5])
    with pytest.raises(vfgrep.ArchiveError, match="short: damaged"):
        vfgrep.count("absent", tmp_path / "short")
