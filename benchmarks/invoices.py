"""`billing send` of a month's invoices as PDFs, beside a loop that only renders them.

python benchmarks/invoices.py [--invoices 1000] [--ways folder print mail] [--tariff URDB.json]
"""

import argparse
import json
import os
import shutil
import socket
import sys
import tempfile
from contextlib import contextmanager
from email import message_from_bytes
from hashlib import sha256
from pathlib import Path

import loads
import utility
from aiosmtpd.controller import Controller
from harness import METERBOOK, timed
from pypdf import PdfReader

from meterbook import Meterbook

WAYS = ["folder", "print", "mail"]
_LOOP = """
import hashlib, json, sys
from meterbook import Meterbook
with Meterbook.open(sys.argv[1]) as book:
    pdfs = (book.billing.invoice(str(n + 1), format="pdf") for n in range(int(sys.argv[2])))
    print(json.dumps([hashlib.sha256(each).hexdigest() for each in pdfs]))
"""


def billed(folder: Path, count: int, tariff: Path) -> Path:
    """A store with one bill for each account, all of which have an email."""
    store = folder / "ready.db"
    utility.set_up(str(store), folder, count, tariff)
    issuer = {"id": "default", "name": "Brook Power", "email": "bills@brook.example"}
    accounts = [
        {"id": key, "name": f"Site {key}", "address": "1 Mill Lane", "email": f"{key}@site.example"}
        for key in map(loads.name_of, range(count))
    ]
    (folder / "mail.yaml").write_text(json.dumps({"issuers": [issuer], "accounts": accounts}))
    with Meterbook.open(store) as book:
        book.config.apply(folder / "mail.yaml")
    utility.measure(str(store), folder, count, 1)
    utility.cycle(str(store), 1)
    return store


class Mailbox(list):
    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        self.append(envelope.content)
        return "250 OK"


@contextmanager
def mail_server(box: Mailbox):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    server = Controller(box, "127.0.0.1", port, server_hostname="localhost")
    server.start()
    try:
        yield f"smtp+plain://127.0.0.1:{port}"
    finally:
        server.stop()


def measured(command: list[str]) -> tuple[tuple[float, ...], dict]:
    """Seconds, CPU seconds, peak megabytes and the machine's load; and what it printed."""
    before = sum(os.times()[2:4])
    seconds, megabytes, printed = timed(command)
    return (seconds, sum(os.times()[2:4]) - before, megabytes, os.getloadavg()[0]), printed


def check(way: str, out: Path, box: Mailbox, digests: list[str]) -> None:
    if way == "print":
        (file,) = out.iterdir()
        assert len(PdfReader(file).pages) >= len(digests)
        return
    if way == "folder":
        pdfs = (each.read_bytes() for each in sorted(out.iterdir()))
    else:
        pdfs = (message_from_bytes(each).get_payload(1).get_payload(decode=True) for each in box)
    assert [sha256(each).hexdigest() for each in pdfs] == digests


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--invoices", type=int, default=1000)
    parser.add_argument("--ways", nargs="+", default=WAYS, choices=WAYS)
    parser.add_argument("--tariff", type=Path, default=loads.TARIFF)
    options = parser.parse_args()
    count, rows, box = options.invoices, {}, Mailbox()
    with tempfile.TemporaryDirectory() as name, mail_server(box) as url:
        folder = Path(name)
        ready = billed(folder, count, loads.tariff(options.tariff).resolve())
        loop, digests = measured([sys.executable, "-c", _LOOP, str(ready), str(count)])
        for way in options.ways:
            store = str(shutil.copy(ready, folder / f"{way}.db"))
            target = ["--smtp", url] if way == "mail" else [f"--{way}", str(folder / way)]
            command = [*METERBOOK, "billing", "send", *target, "--db", store, "--json"]
            rows[f"billing send, by {way}"], done = measured(command)
            assert [int(each["document"]) for each in done["sent"]] == list(range(1, count + 1))
            check(way, folder / way, box, digests)

    print(f"{count:,} invoices as PDF, on {os.cpu_count()} cores")
    rows["A loop that only renders"] = loop
    for label, (seconds, cpu, megabytes, load) in rows.items():
        figures = f"{seconds:7.1f} s{cpu:7.1f} CPU s{megabytes:6.0f} MB   load {load:4.1f}"
        print(f"{label:<26}{figures}{seconds / loop[0]:6.2f} of the loop's time")


if __name__ == "__main__":
    main()
