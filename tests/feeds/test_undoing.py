"""Rollback, disaggregation and cancellation, on real bills."""

from datetime import date

import pytest

from meterbook import NotFoundError, RefusedError
from support.bank import APRIL, MARCH

SHARED = (
    "transaction_rules: [{id: TWO, when: {type: TWO}, legs: [ACH, {product: ACH, account: A2}]}]"
)
DEARER = "prices: [{id: P, price_list: WITH_WIRES, product: ACH, each: 1}]"


def bills(bank):
    return sorted(
        (b.account, b.origin, b.status, str(b.total)) for b in bank.book.billing.list().bills
    )


def test_a_rollback_takes_only_what_its_filters_name(bank):
    rows = [
        r
        for day in (1, 2, 3)
        for kind in ("ODD", "INTERNAL")
        for r in bank.rows(kind, day=f"2025-03-0{day}")
    ]
    feed, other = bank.upload(rows), bank.load(bank.rows("ODD"), source="cards")
    bank.batch("C1-TXNRB", status="IGNR", from_date="2025-03-02", to_date="2025-03-02")
    assert (bank.transaction("T4").status, bank.legs("T4")) == ("UPLD", [])
    bank.book.feeds.rollback(source="core", end=date(2025, 3, 3))
    assert (bank.statuses(feed), bank.statuses(other)) == (
        {"UPLD": 3, "EROR": 1, "IGNR": 2},
        {"EROR": 1},
    )


def test_a_partial_disaggregation_prices_one_account_anew_and_keeps_the_others_leg(bank):
    bank.configure(SHARED)
    feed = bank.load(bank.rows("TWO", 2))
    kept = bank.charge("ACH", "A2")
    bank.book.feeds.disaggregate(MARCH, account="A1")
    assert (bank.statuses(feed), bank.legs("T1"), bank.charges()) == (
        {"UPLD": 2},
        [("A2", "ACH", "COMP")],
        [],
    )
    # The new rule's leg on A2 is not added: A2 was not disaggregated.
    bank.configure("""
        transaction_rules: [{id: TWO, legs: [{product: CHECK, account: A2}, WIRE]}]
        service_agreements: [{id: A1-FEES, account: A1, end: 2025-01-01}]
    """)
    bank.book.feeds.aggregate()
    assert bank.legs("T1") == [("A2", "ACH", "COMP"), ("A1", "WIRE", "EROR")]
    bank.configure("service_agreements: [{id: A1-FEES, account: A1}]")
    bank.book.feeds.rollback()
    bank.book.feeds.aggregate()
    assert bank.legs("T1") == [("A2", "ACH", "COMP"), ("A1", "WIRE", "COMP")]
    assert bank.book.charges.list(account="A2").charges == (kept,)
    assert bank.verified()


def test_a_customers_request_reaches_its_childrens_accounts_and_skips_what_is_frozen(bank):
    bank.configure("customers: [GROUP, {id: MILLS, parent: GROUP}]")
    bank.load([row for key in ("A1", "A2", "A3") for row in bank.rows("ACH", 2, key)])
    (bill,) = bank.bill(account="A1")
    bank.load(bank.rows("ACH", day="2025-03-30"))
    bank.bill(hold=True)
    bank.configure(DEARER)
    done = bank.book.feeds.disaggregate(MARCH, customer="GROUP")
    (issue,) = done.issues
    assert (issue.type, issue.account, bill.id in issue.message) == ("frozen", "A1", True)
    assert (done.transactions, done.charges) == ({"UPLD": 3}, {"deleted": 2, "skipped": 1})
    assert done.runs[-1].outcomes == {"disaggregation_request COMPLETE": 1}
    assert [each.account for each in bank.book.billing.list(status="pending").bills] == ["A3"]
    bank.book.feeds.aggregate()
    assert bank.totals() == {"A1": "1.00", "A2": "2.00"}
    assert bank.verified()


def test_a_date_inside_an_aggregated_charge_is_refused_and_inside_single_ones_is_not(bank):
    bank.configure("transaction_rules: [{id: WIRE, when: {type: WIRE}, legs: WIRE}]")
    days = ("2025-03-05", "2025-03-20")
    bank.load(
        [
            r
            for day in days
            for r in (*bank.rows("ACH", day=day), *bank.rows("WIRE", 1, "A2", day=day))
        ]
    )
    bank.bill(hold=True)
    before = bank.book.audit.seal()
    with pytest.raises(RefusedError, match="Disaggregate from 2025-03-05"):
        bank.book.feeds.disaggregate(date(2025, 3, 10))
    assert bank.book.audit.seal() == before
    bank.book.feeds.disaggregate(date(2025, 3, 10), account="A2")
    assert [each.transaction for each in bank.book.charges.list(account="A2").charges] == ["T2"]
    assert bank.verified()


def test_pending_bills_are_deleted_by_their_type_and_an_ad_hoc_one_is_only_emptied(bank):
    bank.load([row for key in ("A1", "A2", "A3") for row in bank.rows("ACH", 1, key)])
    bank.configure("accounts: [{id: A1, bill_after: 2026-01-01}, {id: A2, bill_after: 2026-01-01}]")
    bank.bill(hold=True)
    bank.bill(account="A1", hold=True)
    (adhoc,) = bank.bill(date(2025, 3, 15), account="A2", hold=True, adhoc=True)
    bank.batch("C1-BSEGD", bill_type="MANL")
    with pytest.raises(RefusedError, match="Run C1-BSEGD first, with the same parameters"):
        bank.batch("C1-PNBD")
    bank.batch("C1-PNBD", bill_type="MANL")
    assert bills(bank) == [
        ("A1", "manual", "canceled", "0.00"),
        ("A2", "adhoc", "pending", "0.00"),
        ("A3", "batch", "pending", "0.10"),
    ]
    assert bank.batch("C1-BSEGD", request_type="DISAGG").outcomes == {}
    with pytest.raises(RefusedError, match="has no segments"):
        bank.book.billing.complete(adhoc.id)
    (again,) = bank.bill(account="A2", adhoc=True)
    assert (again.id, again.status, str(again.total)) == (adhoc.id, "complete", "0.10")
    assert bank.verified()


def test_a_pending_bill_cannot_be_completed_under_an_open_disaggregation(bank):
    bank.load(bank.rows("ACH"))
    (bill,) = bank.bill(hold=True)
    assert bank.batch("C1-DISTG", "C1-DISTG", from_date=MARCH).outcomes == {}
    bank.batch("C1-IAENT", from_date=MARCH)
    with pytest.raises(RefusedError, match="disaggregation-1"):
        bank.book.billing.complete(bill.id)
    with pytest.raises(RefusedError, match="other parameters"):
        bank.batch("C1-PDTXN", from_date=APRIL)
    bank.book.feeds.disaggregate(MARCH)
    assert (bills(bank), bank.charges()) == ([("A1", "batch", "canceled", "0.10")], [])


def test_a_complete_bill_blocks_a_cancellation_until_it_is_canceled(bank):
    first = bank.load([*bank.rows("ACH", 100), *bank.rows("ACH", 1, "A2")])
    (bill,) = bank.bill(account="A1")
    charge = bank.charge("ACH").id
    bank.load(bank.rows("ACH", 10))
    (later,) = bank.bill(account="A1")
    bank.bill(account="A2", hold=True, adhoc=True)
    with pytest.raises(RefusedError, match=bill.id):
        bank.book.feeds.cancel(first)
    bank.book.billing.cancel(bill.id, business_date=APRIL)
    # The later ten were charged at the second tier, which rests on the first hundred.
    with pytest.raises(RefusedError, match=later.id):
        bank.book.feeds.cancel(first)
    bank.book.billing.cancel(later.id, business_date=APRIL)
    assert bank.book.feeds.cancel(first).charges == {"canceled": 1, "deleted": 1, "recalculated": 1}
    assert (bank.book.charges.show(charge).status, bank.charges()) == (
        "canceled",
        [("ACH", 10, "1.00")],
    )
    assert bank.book.billing.list(status="pending").bills == ()
    assert "already" in bank.book.feeds.cancel(first).warnings[0]
    assert bank.verified()


def test_transactions_for_a_charge_on_a_pending_bill_leave_that_bill_alone(bank):
    bank.load(bank.rows("ACH", 100))
    bank.bill(hold=True)
    bank.load(bank.rows("ACH", 10))
    assert [str(each.total) for each in bank.book.billing.complete().bills] == ["10.00"]
    assert bank.totals(date(2025, 12, 1)) == {"A1": "0.50"}


def test_a_charge_that_is_canceled_by_hand_is_not_billed_and_fills_no_tier(bank):
    feed = bank.load([*bank.rows("ACH", 100), *bank.rows("WIRE", 2)])
    wire = bank.charge("WIRE").id
    for key in (wire, bank.charge("ACH").id):
        assert bank.book.charges.cancel(key).status == "canceled"
    with pytest.raises(NotFoundError):
        bank.book.charges.cancel(wire)
    bank.load(bank.rows("ACH", 10))
    assert bank.statuses(feed) == {"COMP": 102}
    assert bank.totals() == {"A1": "18.00"}
    assert bank.verified()


@pytest.mark.parametrize("legs", ["[WIRE_VALUE, WIRE]", "[WIRE_VALUE]", "[CHECK, WIRE_VALUE]"])
def test_an_undone_leg_comes_back_and_a_frozen_one_does_not_whatever_its_rule_says(bank, legs):
    bank.load(bank.rows("WIRE", amount="50000"))
    bank.bill(date(2025, 3, 15))
    bank.configure(f"transaction_rules: [{{id: WIRE, legs: {legs}}}]")
    bank.book.feeds.disaggregate(MARCH)
    bank.book.feeds.aggregate()
    assert bank.charges() == [("WIRE", 1, "15.00"), ("WIRE_VALUE", 1, "50.00")]


def test_no_bill_of_an_account_is_completed_while_its_tiers_are_being_emptied(bank):
    first = bank.load(bank.rows("ACH", 100))
    bank.bill(hold=True)
    bank.load(bank.rows("ACH", 20))
    bank.bill(hold=True)
    bank.batch("C1-DELBL", feed=first)
    assert bank.book.billing.complete().bills == ()
    bank.book.feeds.cancel(first)
    assert bank.totals() == {"A1": "2.00"}
