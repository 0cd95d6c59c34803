"""Names and addresses are kept beside the log, and not in it."""

import json
import sqlite3
from contextlib import closing

from meterbook import Meterbook
from support.plans import Seller

WHO = {"name": "Zoë Quist", "address": "7 Quince Row", "email": "quist@example.org"}


def billed(folder):
    with Meterbook.open(folder / "a.db") as book:
        shop = Seller(book, folder)
        shop.configure({"customers": [{"id": "GROUP", "name": "Quist & Co"}]})
        for days in range(60):
            shop.configure(
                {"accounts": [{"id": "A", "price_lists": "LIST", "due_days": days, **WHO}]}
            )
        shop.price({"each": 2})
        shop.feed(("A", 3, 5))
        return shop.bill()[0].id


def test_no_event_or_snapshot_has_them_and_the_invoice_does(tmp_path):
    bill = billed(tmp_path)
    with closing(sqlite3.connect(tmp_path / "a.db")) as database:
        query = "select state from meterbook_events union all select state from meterbook_snapshots"
        stored = b"".join(row[0] for row in database.execute(query)).lower()
    assert b"quist" not in stored
    assert b"quince" not in stored
    with Meterbook.open(tmp_path / "a.db") as book:
        book.audit.rebuild()
        assert "Zoë Quist" in book.billing.invoice(bill).decode()
        assert book.audit.verify().ok


def test_an_audit_notices_that_they_were_altered(tmp_path):
    billed(tmp_path)
    with closing(sqlite3.connect(tmp_path / "a.db")) as database, database:
        query = "select state from meterbook_events where stream = 'customer:GROUP' and version = 2"
        name = json.loads(database.execute(query).fetchone()[0])["personal"]
        database.execute("update meterbook_blobs set data = x'00' where hash = ?", [name])
    with Meterbook.open(tmp_path / "a.db") as book:
        assert any("customer:GROUP" in each.message for each in book.audit.verify().differences)
