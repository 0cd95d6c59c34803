"""The commands and the Python in the README and the manual run as they are written."""

import re
import shlex
from pathlib import Path

import pytest

from support.shell import meterbook

ROOT = Path(__file__).resolve().parents[1]
BLOCK = re.compile(r"^```(console|python)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=lambda page: page.name
)
def test_a_pages_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("METERBOOK_DB", raising=False)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    assert meterbook("demo").status == 0
    for kind, text in BLOCK.findall(page.read_text("utf-8")):
        if kind == "python":
            exec(text, {})
        for line in re.findall(r"^\$ meterbook (.*)", text, re.MULTILINE):
            ran = meterbook(*shlex.split(line, comments=True))
            assert ran.status == (1 if line.endswith("# exits 1") else 0), (line, ran.err)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [each for each in targets if not (page.parent / each).exists()] == []
