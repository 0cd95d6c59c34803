"""`billing send` of a month's invoices as PDFs, beside a loop that only renders them.

python benchmarks/invoices.py [--invoices 1000] [--ways folder print] [--tariff URDB.json]
"""

import argparse
import os
import shutil
import sys
import tempfile
from hashlib import sha256
from pathlib import Path

import loads
import utility
from harness import METERBOOK, timed
from pypdf import PdfReader

_LOOP = """
import hashlib, json, sys
from meterbook import Meterbook
with Meterbook.open(sys.argv[1]) as book:
    pdfs = (book.billing.invoice(str(n + 1), format="pdf") for n in range(int(sys.argv[2])))
    print(json.dumps([hashlib.sha256(each).hexdigest() for each in pdfs]))
"""


def measured(command: list[str]) -> tuple[tuple[float, ...], dict]:
    """Seconds, CPU seconds, peak megabytes and the machine's load; and what it printed."""
    before = sum(os.times()[2:4])
    seconds, megabytes, printed = timed(command)
    return (seconds, sum(os.times()[2:4]) - before, megabytes, os.getloadavg()[0]), printed


def check(way: str, out: Path, sent: list[dict], digests: list[str]) -> None:
    assert [each["document"] for each in sent] == [str(n + 1) for n in range(len(digests))]
    files = sorted(out.iterdir())
    if way == "folder":
        assert [sha256(each.read_bytes()).hexdigest() for each in files] == digests
    else:
        (file,) = files
        assert len(PdfReader(file).pages) >= len(digests)
    print(f"{way}: {sum(each.stat().st_size for each in files) / 2**20:.0f} MB written")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--invoices", type=int, default=1000)
    parser.add_argument(
        "--ways", nargs="+", default=["folder", "print"], choices=["folder", "print"]
    )
    parser.add_argument("--tariff", type=Path, default=loads.TARIFF)
    options = parser.parse_args()
    count, rows = options.invoices, {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        ready = folder / "ready.db"
        utility.set_up(str(ready), folder, count, loads.tariff(options.tariff).resolve())
        utility.measure(str(ready), folder, count, 1)
        utility.cycle(str(ready), 1)
        loop, digests = measured([sys.executable, "-c", _LOOP, str(ready), str(count)])
        for way in options.ways:
            store = shutil.copy(ready, folder / f"{way}.db")
            words = ["billing", "send", f"--{way}", str(folder / way), "--db", str(store), "--json"]
            rows[f"billing send --{way}"], done = measured([*METERBOOK, *words])
            check(way, folder / way, done["sent"], digests)

    print(f"{count:,} invoices as PDF, on {os.cpu_count()} cores")
    for label, (seconds, cpu, megabytes, load) in (
        rows | {"A loop that only renders": loop}
    ).items():
        figures = f"{seconds:7.1f} s{cpu:7.1f} CPU s{megabytes:6.0f} MB   load {load:4.1f}"
        print(f"{label:<26}{figures}{seconds / loop[0]:6.2f} of the loop's time")


if __name__ == "__main__":
    main()
