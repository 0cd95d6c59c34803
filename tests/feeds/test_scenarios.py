"""The bank fees scenario, and what users see of it."""

from datetime import date

import pytest

from meterbook import NotFoundError, RefusedError
from support.bank import APRIL
from support.examples import EXAMPLES, run_example
from support.shell import meterbook

WIRES = [("WIRE", 1, "15.00"), ("WIRE", 1, "15.00"), ("WIRE_VALUE", 2, "13.35")]


def first_feed(bank):
    rows = [*bank.rows("ACH", 130), *bank.rows("WIRE", amount="500.00")]
    return bank.load([*rows, *bank.rows("WIRE", amount="12345.67")], chunk_size=50)


def test_a_second_feed_adds_to_the_months_charge_until_it_is_canceled_or_billed(stored_bank):
    bank = stored_bank
    first_feed(bank)
    assert bank.charges() == [("ACH", 130, "11.50"), *WIRES]
    late = bank.rows("ACH", 20)
    second = bank.load(late)
    assert bank.charges() == [("ACH", 150, "12.50"), *WIRES]
    bank.book.feeds.cancel(second)
    assert bank.charges() == [("ACH", 130, "11.50"), *WIRES]
    assert bank.statuses(second) == {"CNCL": 20}
    assert bank.totals() == {"A1": "54.85"}
    bank.load(late)
    assert bank.charges() == [("ACH", 20, "1.00"), ("ACH", 130, "11.50"), *WIRES]
    (line,) = bank.bill()[0].lines
    assert (line.quantity, str(line.rate), str(line.amount)) == (20, "0.05", "1.00")
    bank.book.audit.rebuild()
    assert bank.verified()


def test_a_wire_without_a_price_leaves_no_charge_until_it_is_priced_and_rolled_back(bank):
    feed = bank.upload(bank.rows("WIRE", account="A3"))
    (issue,) = bank.book.feeds.aggregate().issues
    assert (issue.type, issue.message) == ("no_price", "A3 has no price for WIRE on 2025-03-10")
    assert (bank.statuses(feed), bank.charges("A3")) == ({"EROR": 1}, [])
    assert [each.type for each in bank.book.todos.list().todos] == ["transaction_error"]
    bank.book.config.apply(EXAMPLES / "bank/a3-wire.yaml")
    assert bank.book.feeds.rollback().transactions == {"UPLD": 1}
    assert bank.book.feeds.aggregate().transactions == {"COMP": 1}
    assert bank.charges("A3") == [("WIRE", 1, "20.00"), ("WIRE_VALUE", 1, "1.00")]
    assert bank.book.todos.list().todos == ()
    events = bank.transaction("T1").events
    assert [each.event.removeprefix("transaction.") for each in events] == [
        *("uploaded", "determined", "priced", "failed", "cleaned_up", "rolled_back"),
        *("determined", "priced", "accepted", "measured", "completed"),
    ]
    assert [each.version for each in events] == list(range(1, 12))


def test_a_feeds_report_reconciles_by_status(bank):
    bank.configure("transaction_rules: [{id: BOTH, when: {type: BOTH}, legs: [ACH, INTERNAL]}]")
    kinds = ("INTERNAL", "INQUIRY", "BOTH", "CHECK", "UNHEARD_OF")
    rows = [row for n, kind in enumerate(kinds) for row in bank.rows(kind, amount=f"{2**n}.00")]
    rows += [
        *bank.rows("ACH", account="A9", amount="32"),
        *bank.rows("ACH", day="soon", amount="64"),
    ]
    report = bank.book.feeds.show(bank.load(rows))
    assert report.transactions == {"INVL": 1, "EROR": 2, "IGNR": 2, "COMP": 2}
    assert report.amounts == {"INVL": 64, "EROR": 48, "IGNR": 3, "COMP": 12}
    assert (report.count, report.amount, report.ok) == (7, 127, True)
    assert [(e.cause, e.line) for e in report.causes] == [
        ("no_rule", 5),
        ("unknown_account", 6),
        ("bad_row", 7),
    ]
    assert str(bank.transaction("T1").legs[0].amount) == "0.02"
    assert bank.legs("T3") == [("A1", "ACH", "COMP"), ("A1", "INTERNAL", "IGNR")]
    assert bank.charges() == [("ACH", 1, "0.10"), ("CHECK", 1, "None")]
    assert bank.totals() == {"A1": "0.30"}
    assert bank.charges() == [("ACH", 1, "0.10"), ("CHECK", 1, "0.20")]
    listed = bank.book.transactions.list
    assert [each.id for each in listed(status="eror").transactions] == ["T5", "T6"]
    assert (len(listed(limit=3).transactions), listed(limit=3).more) == (3, True)
    assert listed(account="A2").transactions == listed(start=APRIL).transactions == ()


def test_explain_leads_from_a_line_to_its_charge_and_on_to_its_transactions(bank):
    feed = first_feed(bank)
    (bill,) = bank.bill()
    assert b"Wire, T132" in bank.book.billing.invoice(bill.id)

    def behind():
        found = bank.book.explain(bill.id)
        charges = {each.id: each.transactions for each in found.charges}
        return {line.name: charges[line.source] for line in found.lines}

    expected = {
        "ACH payments, block 1": tuple(f"T{n}" for n in range(1, 131)),
        "ACH payments, block 2": tuple(f"T{n}" for n in range(1, 131)),
        "Wire value fee": ("T131", "T132"),
        "Wire, T131": ("T131",),
        "Wire, T132": ("T132",),
    }
    assert behind() == expected
    for leg, ids in zip(bank.transaction("T131").legs, (["T131"], ["T131", "T132"]), strict=True):
        assert bank.book.charges.show(leg.charge).product == leg.product
        assert [t.id for t in bank.book.transactions.list(charge=leg.charge).transactions] == ids
    bank.book.billing.cancel(bill.id, business_date=APRIL)
    bank.book.feeds.cancel(feed)
    assert behind() == expected
    assert bank.verified()


def test_the_log_expands_to_an_event_for_each_transaction(bank):
    bank.load([*bank.rows("ACH"), *bank.rows("INQUIRY")])
    found = [e for e in bank.book.audit.events(expand=True) if e.event.startswith("transaction.")]
    for key in ("T1", "T2"):
        replayed = [each.model_dump() for each in bank.transaction(key).events]
        own = (each for each in found if each.subject == replayed[0]["subject"])
        assert [each.model_dump(exclude={"position"}) for each in own] == replayed
    assert len(found) == 6 + 4


def test_an_id_in_two_sources_needs_its_source(bank):
    rows = bank.rows("ACH")
    bank.upload(rows, "cards")
    bank.load(rows)
    assert bank.charges() == [("ACH", 2, "0.20")]
    assert bank.transaction("T1", source="cards").status == "COMP"
    with pytest.raises(RefusedError, match="cards, core"):
        bank.transaction("T1")
    with pytest.raises(NotFoundError):
        bank.transaction("T2")


def test_a_transaction_waits_for_its_date(bank):
    feed = bank.upload([*bank.rows("ACH"), *bank.rows("ACH", day="2025-03-11")])
    done = bank.book.feeds.aggregate(business_date=date(2025, 3, 10))
    assert (bank.statuses(feed), "2025-03-11" in done.warnings[0]) == ({"UPLD": 1, "COMP": 1}, True)
    bank.book.feeds.aggregate()
    assert bank.charges() == [("ACH", 2, "0.20")]


def test_the_commands_print_their_promised_shapes(tmp_path, monkeypatch):
    monkeypatch.setenv("METERBOOK_DB", str(tmp_path / "bank.db"))
    file = EXAMPLES / "bank/march.csv"
    assert meterbook("feeds", "inspect", file, "--json").json["transactions"] == 140
    assert list(tmp_path.iterdir()) == []
    meterbook("config", "apply", EXAMPLES / "bank/config.yaml")
    upload = meterbook("feeds", "upload", file, "--source", "core", "--json").json
    assert (upload["transactions"], meterbook("feeds", "aggregate").status) == (140, 1)
    shown = meterbook("feeds", "show", upload["feed"], "--json").json
    assert (shown["status"], shown["transactions"]) == ("VALI", {"EROR": 1, "IGNR": 2, "COMP": 137})
    (check,) = meterbook("charges", "list", "--account", "A2", "--json").json["charges"]
    assert [check[name] for name in ("product", "start", "end", "count", "amount")] == [
        *("CHECK", "2025-03-01T00:00:00+00:00", "2025-04-01T00:00:00+00:00", 5, None)
    ]
    assert "no_price" in meterbook("feeds", "show", upload["feed"]).out
    assert "T1059" in meterbook("transactions", "list", "--status", "EROR").out
    assert (
        "7 UPLD"
        in meterbook("feeds", "disaggregate", "--from", "2025-03-01", "--account", "A2").out
    )
    assert meterbook("feeds", "cancel", "F-0").status == 2


def test_the_example_ends_with_its_four_bills(tmp_path):
    with run_example("bank", tmp_path) as book:
        bills = sorted((b.number, b.account, str(b.total)) for b in book.billing.list().bills)
    assert bills == [(1, "A1", "54.85"), (2, "A2", "1.00"), (3, "A3", "22.50"), (4, "A1", "1.00")]
