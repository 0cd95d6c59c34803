"""Usage records at their products' prices: their statuses and their amounts."""

import io
import json
from decimal import Decimal

import pytest

from support.bank import APRIL
from support.examples import run_example

TIERS = {"tiers": [{"up_to": 100, "each": 2}, {"each": "0.25"}]}


def tmf(seller):
    seller.book.records.export(text := io.StringIO())
    found = [json.loads(line, parse_float=Decimal) for line in text.getvalue().splitlines()]
    return [
        (each["status"], own["taxExcludedRatingAmount"]["value"], own["isBilled"])
        for each in found
        for own in each["ratedProductUsage"]
    ]


def test_each_states_what_it_added_and_is_billed_with_its_period(seller):
    seller.price(TIERS)
    seller.send(("A", 3, 70), ("A", 4, 70))
    seller.send(("A", 2, 8))
    assert tmf(seller) == [("rated", 140, False), ("rated", 70, False), ("rated", 2, False)]
    (bill,) = seller.bill()
    assert (bill.total, tmf(seller)[1]) == (212, ("billed", 70, True))
    assert seller.book.explain(bill.id).records[0].count == 3
    seller.book.billing.cancel(bill.id)
    assert tmf(seller)[1] == ("rated", 70, False)


def test_those_that_are_left_share_the_price_when_one_is_deleted(seller):
    seller.price(TIERS)
    first, *_ = seller.send(("A", 3, 100), ("A", 4, 30), ("A", 5, 10))
    seller.book.records.delete(first)
    assert (seller.stated(), seller.totals()) == ([60, 20], {"A": "80.00"})


def test_a_corrected_one_is_charged_its_difference_and_a_withdrawn_one_is_credited(seller):
    seller.price(TIERS)
    first, second = seller.send(("A", 3, 90), ("A", 4, 30))
    assert seller.totals() == {"A": "205.00"}
    change = {"status": "rerated", "usageCharacteristic": [{"name": "calls", "value": 50}]}
    seller.book.records.update(change, where={"id": first})
    seller.book.records.rate()
    assert (seller.totals(), seller.stated()) == ({"A": "-45.00"}, [100, 60])
    seller.withdraw(second)
    seller.send(("A", 9, 30))
    assert (seller.totals(), sum(seller.stated())) == ({"A": "0.00"}, 160)
    assert [each.status for each in seller.book.records.list().records] == [
        "billed",
        "rejected",
        "billed",
    ]


def test_a_rerate_charges_what_a_revised_price_differs_by(seller):
    seller.price({"each": 2})
    seller.send(("A", 3, 10), ("A", 4, 30))
    (bill,) = seller.bill()
    seller.price({"each": 3})
    done = seller.book.billing.rebill(bill.id)
    assert (done.bills[0].total, [each.type for each in done.issues]) == (80, ["records_outpriced"])
    seller.book.records.rerate(bill=done.bills[0].id)
    seller.book.records.rate()
    assert (seller.totals(), seller.stated()) == ({"A": "40.00"}, [30, 90])


def test_a_new_one_leaves_a_pending_bill_alone_and_carries_its_tiers_on(seller):
    seller.price(TIERS)
    seller.send(("A", 3, 100))
    (held,) = seller.bill(hold=True)
    seller.send(("A", 4, 100))
    assert seller.book.billing.complete(held.id).bills[0].total == 200
    assert seller.totals() == {"A": "25.00"}


def test_small_quantities_and_prices_are_rounded_once(seller):
    seller.price({"each": "1000"})
    seller.send(*[("A", 3, Decimal("0.00000049"))] * 30)
    assert (seller.totals(), seller.stated()[0]) == ({"A": "0.01"}, Decimal("0.00049"))


@pytest.mark.parametrize(
    ("terms", "totals", "status"),
    [
        ({"rating": "RITA"}, {"A": "10.00"}, "billed"),
        ({"rating": "RITX"}, {"A": "10.00"}, "billed"),
        ({"rating": "none"}, {"A": "7.00"}, "billed"),
        ({"ignore": True}, {}, "rated"),
    ],
)
def test_a_price_handles_them_as_it_does_legs(seller, terms, totals, status):
    seller.price({"each": 1, "minimum": 4} | terms)
    first, _ = seller.send(("A", 3, 1), ("A", 4, 6))
    assert (seller.totals(), seller.book.records.show(first).status) == (totals, status)


def test_characteristics_choose_the_price_and_amounts_are_converted(seller):
    seller.configure("""
        products: [{id: api, parameters: [{name: USER, values: [web, shop]}]}]
        exchange_rates: [{id: EUR/USD, values: 1.10}]
        prices:
          - {id: ANY, account: A, product: api, percent: 1}
          - {id: WEB, account: A, product: api, percent: 3, parameters: {USER: web}}
    """)
    known = {
        "specversion": "1.0",
        "source": "s",
        "type": "api",
        "subject": "A",
        "time": "2025-03-03T00:00:00Z",
    }
    data = [{"user": "Web", "amount": 200, "currency": "EUR"}, {"amount": "500"}, {"user": "web"}]
    seller.book.records.import_([known | {"id": str(n), "data": e} for n, e in enumerate(data)])
    assert [e.message for e in seller.book.records.rate().issues] == [
        "it has no characteristic amount"
    ]
    done = seller.book.billing.run(business_date=APRIL)
    assert done.bills[0].total == Decimal("11.60")
    assert [each[:29] for each in done.warnings] == ["A: 1 usage record is rejected"]


def test_the_tax_of_their_type_is_added_and_does_not_count_towards_a_minimum(seller):
    seller.configure("usage_record_types: [{id: api, tax_percent: 10}]")
    seller.price(TIERS)
    seller.post({"minimum": 50})
    seller.send(("A", 3, 20))
    assert (seller.stated(), seller.totals()) == ([44], {"A": "54.00"})


def test_an_agreements_rate_still_rates_those_that_have_no_price(seller):
    seller.configure("""
        usage_record_types: [api]
        rates: [{id: R, source: "DETERMINANT CALLS; ALL CALLS CHARGE 3 INTO $CALLS;"}]
        service_agreements: [{id: A, account: A, rates: R}, {id: B, account: B, rates: R}]
    """)
    seller.price({"account": "B", "each": 1})
    seller.send(("A", 3, 10), ("B", 3, 10), ("C", 3, 10))
    assert [each.message for each in seller.rated.issues] == [
        "C has no price for api on 2025-03-03"
    ]
    assert seller.totals() == {"A": "30.00", "B": "10.00"}


def test_one_that_the_form_refuses_fills_no_tier(seller):
    source = 'IF PEAK > 50 THEN ABORT "Too many"; END IF; ALL CALLS CHARGE 2 INTO $CALLS;'
    seller.configure({"rates": [{"id": "R", "source": source}]})
    seller.price({"rate": "R", "quantity": None})
    seller.send(("A", 3, 10), ("A", 4, 60), ("A", 5, 5))
    assert ["Too many" in each.message for each in seller.rated.issues] == [True]
    assert (seller.stated(), seller.totals()) == ([20, 10], {"A": "30.00"})


def test_the_software_example_gives_the_bills_of_its_readme(tmp_path):
    with run_example("software", tmp_path) as book:
        bills = book.billing.list().bills
        assert [(e.account, str(e.total)) for e in bills] == [
            ("ACME", "330.00"),
            ("BIRCH", "72.58"),
        ]
        assert [(e.type, e.status) for e in book.outbox.list().notices] == [
            ("threshold", "delivered")
        ]
