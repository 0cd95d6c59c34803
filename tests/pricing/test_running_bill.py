"""The running bill, the credit that is left, and their thresholds."""

from datetime import date, timedelta
from decimal import Decimal

import pytest

from meterbook import NotFoundError
from support.bank import APRIL

MID = date(2025, 3, 15)
METERED = """
rates:
  - id: HOME
    source: $FEE = 9; BLOCK KWH FIRST 100 CHARGE 0.1 ADDITIONAL CHARGE 0.3 TOTAL $ENERGY;
devices: [M]
service_points: [{id: P, timezone: UTC, installs: M}]
usage_subscriptions: [{id: S, service_points: P, recipient: billing, usage_groups: standard}]
service_agreements: [{id: A, account: A, subscription: S, rates: HOME}]
"""


def preview(seller, day=MID, account="A"):
    return seller.book.billing.preview(account, business_date=day)


def figures(bill):
    return [(each.name, each.quantity, each.amount) for each in bill.lines]


def test_it_is_the_next_bill_if_nothing_more_is_used_and_stores_nothing(seller):
    seller.configure("""
        rates: [{id: PLAN, source: '$FEE = 20 * MONTH_SHARE;'}]
        service_agreements: [{id: A, account: A, start: 2025-03-01, rates: PLAN}]
    """)
    seller.price({"tiers": [{"up_to": 10, "each": 0}, {"each": 2}]})
    seller.post({"account": "A", "minimum": 50})
    seller.feed(("A", 3, 8))
    seller.send(("A", 4, 8))
    events, running = seller.book.audit.verify().events, preview(seller)
    assert (running.total, running.bill_date, running.credit_left) == (50, APRIL, None)
    assert (preview(seller, APRIL).total, seller.book.audit.verify().events) == (50, events)
    assert figures(seller.bill(hold=True)[0]) == figures(running) == figures(preview(seller, APRIL))
    seller.book.billing.complete(business_date=APRIL)
    assert (preview(seller, APRIL).bill_date, preview(seller, APRIL).total) == (
        date(2025, 5, 1),
        50,
    )


def test_it_prices_the_readings_so_far_month_by_month(seller, tmp_path):
    seller.configure(METERED)
    days = [date(2025, 2, 1) + timedelta(n) for n in range(28 + 20)]
    (tmp_path / "m.csv").write_text("meter,date,kWh\n" + "".join(f"M,{day},10\n" for day in days))
    seller.book.readings.import_(tmp_path / "m.csv")
    february = 9 + 10 + 180 * Decimal("0.3")
    assert preview(seller).total == february + 9 + 10 + 40 * Decimal("0.3")
    seller.book.usage.request("S", start=date(2025, 2, 1), end=date(2025, 3, 1))
    assert seller.totals(date(2025, 3, 1)) == {"A": f"{february:.2f}"}
    assert preview(seller, date(2025, 3, 28)).total == 9 + 10 + 100 * Decimal("0.3")
    assert len(seller.book.usage.list().usage) == 1


def test_it_says_what_is_left_out(seller):
    seller.price({"each": 1})
    seller.send(("A", 3, "many"))
    seller.upload(seller.rows("api", 1, "A"))
    running = preview(seller)
    assert (running.total, [each.type for each in running.issues]) == (0, ["records_rejected"])
    assert ["feeds aggregate" in each for each in running.warnings] == [True]
    with pytest.raises(NotFoundError):
        preview(seller, account="Z")


def test_a_prepaid_account_has_its_payments_less_its_bills_left(seller):
    seller.price({"each": 1})
    seller.pay(100)
    seller.send(("A", 3, 30))
    assert preview(seller).credit_left == 70
    seller.bill()
    seller.send(("A", "2025-04-02", 85))
    assert preview(seller, date(2025, 4, 3)).credit_left == -15


def watched(seller, **thresholds):
    seller.price({"each": 1})
    method = {"role": "threshold", "batch": "ALERTS"}
    seller.configure(
        {
            "accounts": [{"id": "A", "price_lists": "LIST", "thresholds": thresholds}],
            "service_providers": [{"id": "CRM", "processing_methods": [method]}],
        }
    )

    def told():
        notices = seller.book.outbox.list().notices
        data = [seller.book.audit.history(each.id).events[0].data["payload"] for each in notices]
        return [(each["threshold"], each["total"], each["credit_left"]) for each in data]

    return told


def test_a_threshold_on_the_running_bill_is_told_once_in_each_period(seller):
    told = watched(seller, running_bill=[50, 80])
    seller.send(("A", 3, 49), business_date=MID)
    assert told() == []
    (record,) = seller.send(("A", 4, 1), business_date=MID)
    seller.book.records.delete(record)
    seller.send(("A", 5, 10), business_date=MID)
    seller.book.batch.run("check-thresholds", business_date=MID)
    assert told() == [("50", "50.00", None)]
    seller.bill()
    seller.feed(("A", "2025-04-02", 90))
    assert [each[:2] for each in told()[1:]] == [("50", "90.00"), ("80", "90.00")]


def test_low_credit_is_told_again_only_after_it_was_topped_up(seller):
    told = watched(seller, credit=20)
    seller.pay(100)
    seller.send(("A", 3, 85), business_date=MID)
    seller.pay(2)
    seller.send(("A", 4, 1), business_date=MID)
    seller.bill()
    seller.book.batch.run("check-thresholds", business_date=APRIL)
    assert told() == [("20", "85.00", "15.00")]
    seller.book.accounts.pay("A", 50, business_date=APRIL)
    seller.send(("A", 5, 60), business_date=APRIL)
    assert told()[1:] == [("20", "60.00", "6.00")]


def test_a_threshold_that_has_no_recipient_is_an_issue(seller):
    seller.price({"each": 1})
    seller.configure("accounts: [{id: A, price_lists: LIST, thresholds: {running_bill: 5}}]")
    seller.send(("A", 3, 6), business_date=MID)
    assert [each.type for each in seller.rated.issues] == ["threshold_untold"]
