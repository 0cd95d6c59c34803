"""Minimums and discounts over all of an account's charges, or of a customer's."""

from datetime import date
from decimal import Decimal

import pytest

from meterbook import RefusedError
from support.bank import APRIL, MARCH

MAY, JUNE = date(2025, 5, 1), date(2025, 6, 1)


@pytest.fixture(autouse=True)
def _priced(seller):
    seller.price({"each": 1})


def serve(seller, key="A", **terms):
    return seller.configure({"service_agreements": [{"id": key, "account": key, **terms}]})


def test_an_idle_account_pays_from_its_start_to_its_end_and_only_for_ended_months(seller):
    serve(seller, start="2025-02-10", end="2025-04-20")
    seller.post({"account": "A", "minimum": 40})
    assert seller.totals(date(2025, 3, 31)) == {"A": "40.00"}
    assert (seller.totals(), seller.totals()) == ({"A": "40.00"}, {})
    assert (seller.totals(JUNE), seller.totals(date(2025, 9, 1))) == ({"A": "40.00"}, {})


def test_an_agreement_without_a_start_pays_from_when_billing_first_meets_it(seller):
    seller.post({"account": "A", "minimum": 40})
    assert (seller.totals(date(2025, 3, 20)), seller.totals(MAY)) == ({}, {"A": "80.00"})


def test_a_new_price_reaches_billed_months_only_if_it_says_so_and_a_person_agrees(seller):
    serve(seller, start="2025-01-01")
    seller.feed(("A", 3, 10))
    seller.bill()
    assert not seller.post({"account": "A", "minimum": 40}).warnings
    assert seller.totals(MAY) == {"A": "40.00"}
    (warning,) = seller.post(
        {"account": "A", "minimum": 40},
        {"account": "A", "minimum": 25, "start": "2025-02-01", "end": "2025-04-01"},
    ).warnings
    assert "rebill --outdated" in warning
    assert seller.bill(MAY) == ()
    seller.book.billing.rebill(outdated=True, business_date=MAY)
    assert (seller.owed(), seller.book.billing.outdated().bills) == ([25 + 25 + 40], ())


def test_a_prorated_minimum_goes_by_the_days_of_each_price(seller):
    serve(seller, start="2025-03-06")
    known = {"account": "A", "prorate": True}
    seller.post(
        known | {"minimum": 31, "end": "2025-03-21"},
        known | {"minimum": 93, "start": "2025-03-21", "end": "2025-04-11"},
    )
    assert (seller.totals(), seller.totals(JUNE)) == ({"A": str(15 + 33) + ".00"}, {"A": "31.00"})


def test_a_backdated_end_has_the_minimums_billed_again(seller):
    serve(seller, start="2025-03-01")
    seller.post({"account": "A", "minimum": 60, "prorate": True})
    for day in (APRIL, MAY, JUNE):
        seller.bill(day)
    serve(seller, start="2025-03-01", end="2025-04-11")
    assert [each.number for each in seller.book.billing.outdated().bills] == [2, 3]
    seller.book.billing.rebill(outdated=True, business_date=JUNE)
    assert (seller.owed(), seller.book.billing.outdated().bills) == ([80], ())


def test_it_counts_feeds_records_charges_by_hand_and_the_plans_fee(seller):
    seller.configure("rates: [{id: PLAN, source: '$FEE = 20 * MONTH_SHARE;'}]")
    for key in "AB":
        serve(seller, key, start="2025-03-01", rates="PLAN")
        seller.feed((key, 3, 1))
        seller.send((key, 4, 2))
        seller.book.charges.add(key, "SETUP", amount=4, start=MARCH)
    seller.post(
        {"account": "A", "minimum": 50}, {"account": "B", "minimum": 50, "applies_to": "api"}
    )
    # The fee is due on 1 April, and a minimum that counts it waits for it. So do records.
    assert seller.totals(date(2025, 3, 31)) == {"A": "5.00", "B": "54.00"}
    assert seller.totals() == {"A": "45.00", "B": "20.00"}


def test_a_pending_bill_keeps_its_minimum_when_a_charge_leaves_or_a_late_one_comes(seller):
    seller.post({"account": "A", "minimum": 25})
    seller.feed(("A", 3, 10))
    fee = seller.book.charges.add("A", "SETUP", amount=30, start=MARCH)
    (held,) = seller.bill(hold=True)
    seller.book.charges.cancel(fee.id)
    assert (held.total, seller.book.billing.show(held.id).total) == (40, 25)
    seller.feed(("A", 4, 20))
    assert seller.totals(hold=True) == {"A": "5.00"}
    assert sorted(e.total for e in seller.book.billing.complete(business_date=APRIL).bills) == [
        5,
        25,
    ]


def test_a_bill_that_was_held_for_a_month_loses_no_months_minimum(seller):
    serve(seller, start="2025-03-01")
    seller.post({"account": "A", "minimum": 25})
    seller.bill(hold=True)
    assert seller.book.billing.complete(business_date=date(2025, 5, 5)).bills[0].total == 25
    assert seller.totals(JUNE) == {"A": "50.00"}


def test_a_held_bill_whose_minimum_has_changed_is_not_completed_as_it_was(seller):
    seller.post({"account": "A", "minimum": 25})
    seller.feed(("A", 3, 10))
    (held,) = seller.bill(hold=True)
    seller.post({"account": "A", "minimum": 15})
    with pytest.raises(RefusedError, match="configuration has changed"):
        seller.book.billing.complete(held.id)
    seller.bill(hold=True)
    assert seller.book.billing.complete(held.id, business_date=APRIL).bills[0].total == 15


def test_a_clerk_can_waive_one_months_minimum(seller):
    seller.post({"account": "A", "minimum": 25})
    seller.feed(("A", 3, 10))
    seller.bill(hold=True)
    seller.book.charges.cancel(seller.charge("FLOOR", "A").id)
    assert seller.book.billing.complete(business_date=APRIL).bills[0].total == 10
    assert seller.totals(MAY) == {"A": "25.00"}


def test_a_bill_that_holds_only_a_minimum_can_be_billed_again(seller):
    serve(seller, start="2025-03-01")
    seller.post({"account": "A", "minimum": 25})
    (first,) = seller.bill()
    seller.post({"account": "A", "minimum": 18})
    (held,) = seller.book.billing.rebill(first.id, hold=True, business_date=APRIL).bills
    assert (held.total, [each.difference for each in held.changes]) == (18, [-7])
    seller.book.billing.complete(business_date=APRIL)
    assert (seller.owed(), seller.bill()) == ([18], ())


@pytest.mark.parametrize("order", ["ABC", "CBA", None])
def test_a_customers_minimum_is_pooled_after_each_accounts_discount(seller, order):
    for key in "ABC":
        serve(seller, key, start="2025-03-01")
    discount = {"account": "A", "product": "OFF", "discount": 50, "priority": 1}
    seller.post({"customer": "GROUP", "pooled": True, "minimum": 100}, discount)
    seller.feed(("A", 3, 20), ("B", 3, 20))
    for key in order or [None]:
        seller.bill(account=key)
    # 70.00 is lacking, and is shared as 10 to 20.
    assert seller.owed(*"ABC") == [Decimal("33.33"), Decimal("66.67"), 0]
    seller.feed(("C", 4, 90))
    for key in [*(order or [None])] * 2:
        seller.bill(account=key)
    assert seller.owed(*"ABC") == [10, 20, 90]
    seller.bill(MAY)
    assert seller.owed(*"ABC") == [Decimal("43.34"), Decimal("53.33"), Decimal("123.33")]
