"""The commands and the Python in the README and the manual run as they are written."""

import re
import runpy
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


def test_the_function_reference_is_up_to_date():
    written = runpy.run_path(ROOT / "docs/function_reference.py")["page"]()
    assert (ROOT / "docs/rate-functions.md").read_text("utf-8") == written, "run make docs"


def test_the_table_of_usage_steps_names_every_step_and_only_real_tests():
    rows = re.findall(
        r"^\| (\d.*?) \|.*`(\S+)::(\w+)` \|$",
        (ROOT / "docs/usage-steps.md").read_text("utf-8"),
        re.M,
    )
    steps = [f"{n // 10}.{n % 10}" for n in range(10, 94)] + [f"3.8.{n}" for n in range(1, 27)]
    named = set()
    for spans, file, test in rows:
        assert f"def {test}(" in (ROOT / "tests/usage" / file).read_text("utf-8")
        for span in spans.split(", "):
            edges = [steps.index(each) for each in span.split("\u2013")]
            named.update(steps[edges[0] : edges[-1] + 1])
    assert named == set(steps)
