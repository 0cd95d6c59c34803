"""Transactions that failed, and what billing says of them."""

from datetime import date

import pytest

from support.bank import APRIL, MARCH


@pytest.fixture
def wrong(seller):
    seller.price({"each": 1})
    return seller.rows("api", 1, "A", calls="many", user="u")[0]


@pytest.mark.parametrize("between", ["aggregate", "aggregate rollback", ""])
def test_a_mended_resend_takes_the_place_of_the_one_that_failed(seller, wrong, between):
    first = seller.upload([wrong, *seller.rows("api", 1, "A", calls="2", user="u")])
    for command in between.split():
        getattr(seller.book.feeds, command)()
    second = seller.load([wrong | {"calls": "7"}])
    old = seller.transaction(wrong["id"], feed=first)
    assert (old.status, old.cause, seller.statuses(second)) == ("INVL", "replaced", {"COMP": 1})
    assert (seller.book.todos.list().todos, seller.totals()) == ((), {"A": "9.00"})
    third = seller.load([wrong | {"calls": "70"}])
    assert (seller.statuses(third), seller.bill()) == ({"INVL": 1}, ())


def test_the_same_again_is_a_duplicate_and_a_canceled_resend_gives_the_place_back(seller, wrong):
    first = seller.load([wrong])
    assert seller.statuses(seller.load([wrong | {"note": None}] * 2)) == {"INVL": 2}
    seller.book.feeds.cancel(seller.load([wrong | {"calls": "7"}]))
    seller.book.feeds.aggregate()
    assert (seller.statuses(first), seller.bill()) == ({"EROR": 1}, ())


def test_billing_names_the_accounts_with_transactions_of_the_period_in_error(seller, wrong):
    seller.load([wrong, wrong | {"id": "X", "account": "B", "date": "2025-04-02"}])
    seller.feed(("A", 3, 5), ("B", 3, 5))
    done = seller.book.billing.run(business_date=APRIL)
    assert [each[:28] for each in done.warnings] == ["A: 1 transaction is in error"]
    assert [each.total for each in done.bills] == [5, 5]
    assert seller.book.billing.run(business_date=date(2025, 6, 1)).warnings == ()


def test_disaggregation_requests_are_listed(seller, wrong):
    seller.feed(("A", 3, 5))
    seller.bill()
    seller.book.feeds.disaggregate(MARCH, account="A")
    seller.batch("C1-DISTG", customer="GROUP", from_date=MARCH)
    found = seller.book.feeds.requests().requests
    assert sorted((e.status, e.account, e.customer, len(e.skipped)) for e in found) == [
        ("COMPLETE", "A", None, 1),
        ("PENDING", None, "GROUP", 0),
    ]
    assert len(seller.book.feeds.requests(status="pending").requests) == 1
