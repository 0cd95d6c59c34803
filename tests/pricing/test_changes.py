"""Prices, agreements and customers that change after usage has come."""

from datetime import date

import pytest

from support.bank import APRIL

MAY = date(2025, 5, 1)
WAYS = pytest.mark.parametrize("way", ["feed", "send"])
POOL = {"customer": "GROUP", "pooled": True}


@WAYS
@pytest.mark.parametrize(("early", "late"), ["AB", "BA"])
def test_a_pools_revised_price_holds_for_all_that_is_not_billed(seller, way, early, late):
    seller.price({**POOL, "each": 3})
    getattr(seller, way)((early, 3, 40))
    seller.price({**POOL, "each": 5})
    getattr(seller, way)((late, 20, 2))
    assert seller.totals() == {early: "200.00", late: "10.00"}


@WAYS
def test_late_use_at_a_revised_price_leaves_what_was_billed(seller, way):
    seller.price({**POOL, "each": 3, "fixed": 7})
    getattr(seller, way)(("A", 3, 40))
    assert seller.totals() == {"A": "127.00"}
    seller.price({**POOL, "each": 5, "fixed": 7})
    getattr(seller, way)(("A", 2, 2))
    assert seller.totals() == {"A": "10.00"}


def test_a_record_is_credited_at_the_price_that_it_was_billed_at(seller):
    seller.price({"each": 3})
    first, _ = seller.send(("A", 3, 40), ("A", 4, 1))
    seller.bill()
    seller.price({"each": 5})
    seller.send(("A", 5, 2))
    seller.withdraw(first)
    assert seller.totals() == {"A": "-110.00"}


def test_unbilled_records_get_a_price_that_was_backdated(seller):
    seller.price({"each": 1})
    seller.send(("A", 3, 10), ("A", 20, 30))
    seller.price({"each": 1}, {"each": 4, "start": "2025-03-15"})
    assert (seller.totals(), seller.stated()) == ({"A": "130.00"}, [10, 120])


def test_use_after_a_backdated_end_is_not_billed_unseen(seller):
    seller.price({"each": 1})
    seller.send(("A", 3, 10), ("A", 20, 30))
    seller.feed(("B", 3, 10), ("B", 20, 30))
    ended = [{"id": key, "account": key, "end": "2025-03-10"} for key in "AB"]
    seller.configure({"service_agreements": ended})
    bills = {each.account: (each.status, each.total) for each in seller.bill()}
    assert bills == {"A": ("complete", 10), "B": ("pending", 40)}
    assert {e.type for e in seller.book.todos.list().todos} == {
        "usage_record_rejected",
        "bill_held",
    }


@WAYS
def test_a_leavers_yearly_use_and_minimum_are_on_its_final_bill(seller, way):
    seller.configure(
        "service_agreements: [{id: A, account: A, start: 2025-03-01, end: 2025-04-01}]"
    )
    seller.price({"each": 2, "schedule": "yearly"})
    seller.post({"account": "A", "minimum": 90, "schedule": "yearly"})
    getattr(seller, way)(("A", 3, 10))
    assert [line.amount for line in seller.bill()[0].lines] == [20, 70]
    assert seller.totals(date(2026, 1, 1)) == {}


@WAYS
def test_an_account_that_leaves_its_customer_stays_in_past_pools(seller, way):
    seller.configure(
        "divisions: [{id: default, price_search: [{order: [customer, account_lists]}]}]"
    )
    seller.price({**POOL, "tiers": [{"up_to": 10, "each": 3}, {"each": 1}]}, {"each": 9})
    getattr(seller, way)(("A", 3, 10), ("B", 3, 30))
    assert seller.totals() == {"A": "15.00", "B": "45.00"}
    left = {"id": "B", "price_lists": "LIST"}
    dated = seller.configure(
        {"accounts": [left | {"customers": [{"customer": "GROUP", "end": str(APRIL)}]}]}
    )
    getattr(seller, way)(("B", 9, 10), ("B", "2025-04-02", 1))
    assert (dated.warnings, seller.totals(MAY)) == ((), {"A": "-1.00", "B": "20.00"})


def test_a_new_customer_without_a_date_is_warned_of(seller):
    assert "past periods" in seller.configure("accounts: [{id: B}]").warnings[0]


def test_a_prorated_discount_goes_by_its_days(seller):
    seller.price({"each": 1})
    seller.post({"account": "A", "discount": 50, "start": "2025-03-22", "prorate": True})
    seller.send(("A", 3, 620))
    assert seller.totals() == {"A": "520.00"}


def test_a_minimum_holds_after_a_discount_of_its_priority(seller):
    seller.price({"each": 1})
    seller.post({"account": "A", "minimum": 45}, {"account": "A", "discount": 20, "product": "OFF"})
    seller.send(("A", 3, 50))
    assert seller.totals() == {"A": "45.00"}
