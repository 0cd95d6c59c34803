"""The commands and the Python in the README and the manual run as they are written."""

import re
import runpy
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from meterbook import Meterbook
from support.listener import until
from support.processes import lacking, serving
from support.shell import meterbook

ROOT = Path(__file__).resolve().parents[1]
BLOCK = re.compile(r"^```(console|python|yaml|rate)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FILE = re.compile(r"`([\w.]+)`:\n\n```(?:csv|rate|yaml)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
CHECKS = {"yaml": ("config", "apply"), "rate": ("rates", "check")}
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def write_files_of(text):
    for name, content in FILE.findall(text):
        Path(name).write_text(content, "utf-8")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=lambda page: page.name
)
def test_a_pages_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("METERBOOK_DB", raising=False)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    written = page.read_text("utf-8")
    if "meterbook-demo" in written:
        assert meterbook("demo").status == 0
    write_files_of(written)
    for kind, text in BLOCK.findall(written):
        if kind == "python":
            exec(text, {})
        if kind in CHECKS:
            Path(f"shown.{kind}").write_text(text, "utf-8")
            ran = meterbook(*CHECKS[kind], f"shown.{kind}")
            assert ran.status == 0, ran.err
        for line in re.findall(r"^\$ meterbook (.*)", text, re.MULTILINE):
            ran = meterbook(*shlex.split(line, comments=True))
            assert ran.status == (1 if line.endswith("# exits 1") else 0), (line, ran.err)


def test_the_curl_commands_give_the_readmes_bills(tmp_path, monkeypatch):
    if not shutil.which("curl"):
        lacking("no curl")
    monkeypatch.chdir(tmp_path)
    write_files_of(readme := PAGES[0].read_text("utf-8"))
    text = "".join(page.read_text("utf-8") for page in PAGES)
    key = meterbook("keys", "create", "crm", "--role", "operator", "--db", "b.db", "--json").json
    with serving(tmp_path / "log", "b.db") as server, Meterbook.open("b.db") as book:
        for command in re.findall(r"^curl .*(?:\n  .*)*", text, re.MULTILINE):
            assert set(re.findall(r"\w+://[^/\s]+", command)) == {"http://127.0.0.1:8000"}
            command = command.replace("http://127.0.0.1:8000", server.url)
            script = f"KEY={key['secret']}; {command} --fail --silent --noproxy '*'"
            subprocess.run(["bash", "-c", script], check=True)
        bills = until(lambda: book.billing.list().bills)
        # 412.5 and 388 kWh at 0.25, and 31 and 28 days at 0.90.
        assert [str(each.total) for each in bills] == ["131.03", "122.20"]
        assert all(str(each.total) in readme for each in bills)
        records = book.records.list().records
        assert [each.characteristics["energy"] for each in records] == ["18.4", "7", "20.5"]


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
