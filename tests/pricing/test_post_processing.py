"""Minimums and discounts, on the calendar of the agreement."""

from datetime import date

import pytest

from support.bank import APRIL

PRICES = """
    products: [{id: FLOOR, description: Monthly minimum}, {id: LOYALTY, description: Discount}]
    post_processing_prices:
      - {id: FLOOR, price_list: STANDARD, product: FLOOR, minimum: 25, start: 2025-03-01}
      - {id: TENTH, customer: MILLS, product: LOYALTY, discount: 10, applies_to: WIRE, priority: 1}
"""


@pytest.fixture(autouse=True)
def prices(bank):
    bank.configure(PRICES)


def lines(bill):
    return [(each.name, str(each.amount)) for each in bill.lines]


def test_the_minimum_counts_the_discount_and_late_transactions_earn_it_back(bank):
    bank.load(bank.rows("WIRE"))
    (held,) = bank.bill(hold=True)
    (bill,) = bank.book.billing.complete(business_date=APRIL).bills
    assert lines(held)[-2:] == [("Discount", "-1.50"), ("Monthly minimum", "10.50")]
    assert lines(bill) == lines(held)
    bank.load(bank.rows("ACH", 10))
    (late,) = bank.bill()
    assert lines(late)[1:] == [
        ("Monthly minimum", "9.50"),
        ("Monthly minimum, as billed before", "-10.50"),
    ]
    bank.load(bank.rows("WIRE"))
    # 30.00 less 3.00 for the wires, 2.00 for their value, and 1.00 for ACH: 30.00 in all.
    assert (bill.total, late.total, bank.bill()[0].total) == (25, 0, 5)
    assert bank.verified()


def test_a_period_is_settled_once_it_has_ended_even_if_it_had_no_transactions(bank):
    bank.load(bank.rows("ACH", 10))
    assert bank.totals(date(2025, 3, 15), account="A1", adhoc=True) == {"A1": "1.00"}
    bank.load(bank.rows("ACH", 20, day="2025-05-10"))
    (bill,) = bank.bill(date(2025, 6, 1))
    floors = [(each.start.month, each.amount) for each in bill.lines if "minimum" in each.name]
    assert floors == [(3, 24), (4, 25), (5, 23)]


def test_a_canceled_or_rebilled_bill_has_its_minimum_worked_out_anew(bank):
    feed = bank.load(bank.rows("ACH", 10))
    (first,) = bank.bill()
    bank.configure(PRICES.replace("minimum: 25", "minimum: 20"))
    (second,) = bank.book.billing.rebill(first.id, business_date=APRIL).bills
    assert (second.total, bank.book.billing.show(first.id).status) == (20, "canceled")
    bank.book.billing.cancel(second.id, business_date=APRIL)
    assert bank.charges() == [("ACH", 10, "1.00")]
    bank.book.feeds.cancel(feed)
    assert (bank.totals(), bank.book.accounts.show("A1").current) == ({"A1": "20.00"}, 20)
    assert bank.verified()


def test_a_rate_form_that_fails_opens_a_to_do_and_is_billed_once_mended(bank):
    form = "rates: [{id: R, source: '$EXTRA = CHARGES / (COUNT - %d);'}]\n"
    bank.configure(
        form % 10 + "post_processing_prices: [{id: OWN, account: A1, product: FLOOR, rate: R}]"
    )
    bank.load(bank.rows("ACH", 10))
    done = bank.book.billing.run(business_date=APRIL)
    assert (done.bills[0].total, [each.type for each in done.issues]) == (1, ["bill_segment_error"])
    bank.configure(form % 8)
    assert bank.totals() == {"A1": "0.50"}
    assert bank.verified()


def test_a_rebill_keeps_the_minimum_of_a_month_without_transactions(bank):
    bank.load(bank.rows("ACH"))
    bank.bill()
    bank.load(bank.rows("ACH", day="2025-05-10"))
    (bill,) = bank.bill(date(2025, 6, 1), account="A1")
    (again,) = bank.book.billing.rebill(bill.id, business_date=date(2025, 6, 2)).bills
    assert (bill.total, again.total, bank.book.accounts.show("A1").current) == (50, 50, 75)


def test_a_top_up_that_was_given_back_is_settled_again_when_its_bill_is_canceled(bank):
    feed = bank.load(bank.rows("ACH", 10, "A3"))
    (first,) = bank.bill()
    bank.load(bank.rows("CHECK", 150, "A3"))
    assert bank.totals() == {"A3": "6.00"}
    bank.book.billing.cancel(first.id, business_date=APRIL)
    bank.book.feeds.cancel(feed)
    bank.load(bank.rows("CHECK", 150, "A3", day="2025-04-10"))
    bank.bill(date(2025, 5, 1))
    assert bank.book.accounts.show("A3").current == 60
