"""The Python examples of the README and the manual. tests/docs/ runs the others."""

import doctest
import re
import runpy
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("page", "least"), [("README.md", 0), ("docs/guide.md", 1), ("docs/python.md", 2)]
)
def test_the_examples_work(page, least, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    shutil.copy(ROOT / "data/sample.log", tmp_path / "app.log")
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"(?ms)^```(python|pycon)\n(.*?)^```", (ROOT / page).read_text("utf-8"))
    assert len(blocks) >= least
    if not blocks:
        pytest.skip(f"{page} has no Python examples")
    names = {}
    for language, code in blocks:
        if language == "python":
            Path("example.py").write_text(code, "utf-8")
            names = runpy.run_path("example.py", names)
        else:
            session = doctest.DocTestParser().get_doctest(code, names, page, page, 0)
            failed, attempted = doctest.DocTestRunner().run(session, clear_globs=False)
            assert attempted > 0 and failed == 0
            names = session.globs
