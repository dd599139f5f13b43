import io
import random

import pytest

import vfgrep


@pytest.mark.parametrize("name", ["big.vf", "joined.vf"])
def test_it_behaves_as_the_plain_file(data, name):
    rng = random.Random(1)
    with vfgrep.open(data / name) as file, open(data / "big.log", "rb") as plain:
        assert (file.seekable(), file.writable(), file.name) == (True, False, str(data / name))
        size = plain.seek(0, io.SEEK_END)
        for _ in range(60):
            seek = rng.choice([(rng.randrange(size + 99), 0), (9, 1), (-rng.randrange(size), 2)])
            assert file.seek(*seek) == plain.seek(*seek)
            length = rng.choice([0, 1, 5000, 1_500_000])
            assert file.read(length) == plain.read(length)
            assert (file.readline(), file.tell()) == (plain.readline(), plain.tell())
        assert file.seek(0) == plain.seek(0)
        assert file.read() == plain.read()
    with pytest.raises(ValueError, match="closed"):
        file.read()


def test_a_match_says_where_to_seek(data):
    *_, match = vfgrep.search("café", data / "members.vf")
    with vfgrep.open(match.path, "rt", member=match.member) as file:
        file.seek(match.offset)
        assert file.readline() == match.text + "\n"


def test_members_follow_one_another(data):
    with vfgrep.open(data / "members.vf") as file:
        assert file.read() == (data / "a.log").read_bytes() + (data / "b.log").read_bytes()


def test_damage_costs_only_its_block(data, damaged):
    with vfgrep.open(damaged) as file:
        with pytest.raises(vfgrep.ArchiveError, match=r"damaged\.vf"):
            file.read()
        file.seek(-100, io.SEEK_END)
        assert file.read() == (data / "big.log").read_bytes()[-100:]


def test_mistakes(data):
    with pytest.raises(vfgrep.ArchiveError, match=r"big\.log: not a \.vf archive"):
        vfgrep.open(data / "big.log")
    with pytest.raises(KeyError, match=r"members\.vf.*c\.log"):
        vfgrep.open(data / "members.vf", member="c.log")
    with pytest.raises(FileNotFoundError):
        vfgrep.open(data / "absent.vf")
    with pytest.raises(ValueError, match="mode"):
        vfgrep.open(data / "big.vf", "wb")
    with pytest.raises(ValueError, match="encoding"):
        vfgrep.open(data / "big.vf", encoding="utf-8")
    with vfgrep.open(data / "big.vf") as file, pytest.raises(OSError, match="Invalid"):
        file.seek(-1)
