"""A month is priced as a whole, whatever its prices, its sources and its accounts."""

from datetime import date
from decimal import Decimal

import pytest

from meterbook import InputError

MAY = date(2025, 5, 1)
CHANGE = "2025-03-16"


def tiers(limit, low, high):
    return [{"up_to": limit, "each": low}, {"each": high}]


CHANGES = {
    "a fixed part": ({"fixed": 7, "each": 1}, {"fixed": 9, "each": 2}, 7 + 30 + 80),
    "a fixed part that begins": ({"each": 1}, {"fixed": 9, "each": 2}, 9 + 30 + 80),
    "an allowance": ({"tiers": tiers(50, 0, 1)}, {"tiers": tiers(50, 0, 3)}, 20 * 3),
    "a larger allowance": ({"tiers": tiers(10, 0, 1)}, {"tiers": tiers(60, 0, 3)}, 20 + 10 * 3),
    "volume tiers": (
        {"tiers": tiers(50, 4, 2), "tiering": "volume"},
        {"tiers": tiers(50, 6, 5), "tiering": "volume"},
        30 * 2 + 40 * 5,
    ),
    "a minimum that is met": ({"each": 1, "minimum": 100}, {"each": 2, "minimum": 100}, 110),
    "a minimum": ({"each": 1, "minimum": 120}, {"each": 2, "minimum": 120}, 120),
    "a maximum": ({"each": 1, "maximum": 90}, {"each": 2, "maximum": 90}, 90),
    "packages": (
        {"package": {"size": 25, "each": 4, "free": 10}},
        {"package": {"size": 25, "each": 6, "free": 10}},
        4 + 2 * 6,
    ),
    "a form": ({"rate": "OLD", "quantity": None}, {"rate": "NEW", "quantity": None}, 5 + 20 * 3),
    "rating at billing": (
        {"tiers": tiers(50, 0, 1), "rating": "none"},
        {"tiers": tiers(50, 0, 3), "rating": "none"},
        20 * 3,
    ),
}
FORM = "$BASE = 5; BLOCK CALLS FIRST 50 CHARGE 0 ADDITIONAL CHARGE %d TOTAL $CALLS;"


@pytest.mark.parametrize("kind", CHANGES)
def test_a_price_change_carries_the_month_on_in_any_order_and_from_any_source(seller, kind):
    old, new, total = CHANGES[kind]
    seller.configure(
        {"rates": [{"id": "OLD", "source": FORM % 1}, {"id": "NEW", "source": FORM % 3}]}
    )
    seller.price(old | {"end": CHANGE}, new | {"start": CHANGE})
    seller.feed(("A", 5, 30), ("A", 20, 40), ("B", 20, 40))
    seller.send(("C", 20, 15), ("C", 20, 25), ("C", 5, 30))
    seller.bill()
    seller.send(("B", 5, 30))
    seller.bill()
    assert seller.owed(*"ABC") == [total] * 3


def test_a_price_that_comes_back_after_an_offer_finds_the_allowance_used(seller):
    offer = {"account": "A", "start": "2025-03-10", "end": "2025-03-20", "tiers": tiers(50, 0, 1)}
    seller.price({"tiers": tiers(50, 0, 10)}, offer, offer | {"account": "B"})
    seller.feed(("A", 5, 20), ("A", 15, 40), ("A", 25, 5))
    seller.send(("B", 25, 5), ("B", 15, 40), ("B", 5, 20))
    assert seller.totals() == {"A": "60.00", "B": "60.00"}


def test_a_form_with_effects_carries_its_tiers_on_at_billing(seller):
    saving = [
        {"id": key, "source": FORM % n + 'WARN "Look";'} for key, n in (("OLD", 1), ("NEW", 3))
    ]
    seller.configure({"rates": saving, "products": [{"id": "api", "quantities": "CALLS"}]})
    known = {"quantity": None, "rating": "none"}
    seller.price(known | {"rate": "OLD", "end": CHANGE}, known | {"rate": "NEW", "start": CHANGE})
    seller.feed(("A", 5, 30), ("A", 20, 40))
    assert seller.totals() == {"A": "65.00"}


def test_a_user_counts_once_across_feeds_records_prices_and_bills(seller):
    known = {"quantity": "USERS"}
    seller.price(known | {"each": 5, "end": CHANGE}, known | {"each": 8, "start": CHANGE})
    seller.feed(("A", 3, 1, "ann"), ("A", 4, 1, "bo"), ("A", 20, 1, "ann"))
    seller.feed(("A", 5, 1, "bo"), ("A", 21, 1, "cy"))
    assert seller.totals() == {"A": "18.00"}
    again, new = seller.send(("A", 22, 1, "cy"), ("A", 23, 1, "di"))
    assert seller.totals() == {"A": "8.00"}
    seller.withdraw(again)
    seller.withdraw(new)
    assert seller.totals() == {"A": "-8.00"}


def test_the_peak_falls_when_its_record_is_withdrawn(seller):
    seller.price({"each": 2, "quantity": "PEAK"})
    _, top, _ = seller.send(("A", 3, 7), ("A", 4, 12), ("A", 5, 9))
    assert seller.totals() == {"A": "24.00"}
    seller.withdraw(top)
    assert (seller.totals(), sum(seller.stated())) == ({"A": "-6.00"}, 18)


@pytest.mark.parametrize(
    ("calls", "total"), [(100, "0.00"), (101, "3.00"), (1100, "3.00"), (1101, "6.00")]
)
def test_a_package_is_charged_in_full_once_it_is_begun(seller, calls, total):
    package = {"package": {"size": 1000, "each": 3, "free": 100}}
    seller.price(package, package | {"account": "B", "rating": "RITA"})
    seller.feed(("A", 3, calls), ("B", 3, calls))
    assert seller.totals() == {"A": total, "B": total}


def test_a_pool_fills_one_set_of_tiers_and_shares_the_price_to_the_cent(seller):
    seller.price(
        {"customer": "GROUP", "pooled": True, "tiers": tiers(100, 1, "0.5"), "fixed": "0.01"}
    )
    seller.feed(("A", 3, 60), ("B", 4, 60))
    seller.send(("C", 5, 60))
    # 100 + 80 x 0.5 + 0.01, in three equal parts.
    assert seller.totals() == {"A": "46.67", "B": "46.67", "C": "46.67"}
    late = seller.feed(("A", 6, 120))
    assert [e.amount for e in seller.book.charges.list(status="billable").charges] == [
        Decimal("73.34"),
        Decimal("-6.67"),
        Decimal("-6.67"),
    ]
    seller.book.feeds.cancel(late)
    assert seller.bill() == ()
    seller.feed(("A", 6, 120))
    seller.bill()
    assert seller.owed(*"ABC") == [Decimal("120.01"), 40, 40]
    assert seller.stated("C") == [40]


def test_a_waived_charge_fills_no_tier_of_the_next_price(seller):
    seller.price(
        {"tiers": tiers(50, 0, 1), "end": CHANGE}, {"tiers": tiers(50, 0, 3), "start": CHANGE}
    )
    seller.feed(("A", 5, 30), ("A", 20, 60))
    (record, _) = seller.send(("B", 5, 30), ("B", 20, 60))
    for each in seller.book.charges.list().charges:
        if each.price == "P0":
            seller.book.charges.cancel(each.id)
    assert seller.totals() == {"A": "30.00", "B": "30.00"}
    assert seller.book.records.show(record).status == "rejected"


def test_a_time_with_an_offset_falls_in_the_zone_of_the_account_that_is_charged(seller):
    zones = {"A": "Asia/Tokyo", "B": "America/Lima", "C": None}
    seller.configure(
        {"accounts": [{"id": k, "price_lists": "LIST", "timezone": z} for k, z in zones.items()]}
    )
    seller.price({"each": 1})
    seller.feed(
        ("A", "2025-03-31T17:00:00+02:00", 1),
        ("B", "2025-04-01T04:59:59Z", 2),
        ("C", "2025-03-31T23:00:00-05:00", 4),
    )
    assert (seller.totals(), seller.totals(MAY)) == ({"B": "2.00", "C": "4.00"}, {"A": "1.00"})


@pytest.mark.parametrize(
    ("price", "cause"),
    [
        ({"each": 1, "pooled": True}, "only a customer's price can be pooled"),
        ({"each": 1, "pooled": True, "customer": "GROUP", "rating": "RITA"}, "must aggregate"),
        ({"each": 1, "package": {"size": 2, "each": 1}}, "only one of"),
        ({"package": {"size": 0, "each": 1}}, "greater than 0"),
        ({"package": {"size": 2, "each": 1}, "quantity": "CALS"}, "no quantity CALS"),
    ],
)
def test_a_price_that_cannot_work_is_refused(seller, price, cause):
    with pytest.raises(InputError, match=cause):
        seller.price(price)


def test_a_form_is_warned_only_of_names_that_its_price_does_not_give(seller):
    report = seller.configure("""
        rates: [{id: R, source: "$A = CALLS + USERZ;"}, {id: S, source: "$A = CHARGES / 10;"}]
        prices: [{id: P, account: A, product: api, rate: R}]
        post_processing_prices: [{id: X, account: A, product: FLOOR, rate: S}]
    """)
    assert ["USERZ is never set" in each for each in report.warnings] == [True]
