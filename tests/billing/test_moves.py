"""A move that is reported after its period was billed."""

import pytest

from support.customer import day


def move(customer, on):
    newcomer = {"id": "NEXT", "account": "B", "subscription": "ELEC", "rates": "R", "start": on}
    customer.open(elec={"end": on}, accounts=[{"id": "B"}], service_agreements=[newcomer])


def owed(book):
    return [book.accounts.show(each).payoff for each in "AB"]


@pytest.mark.parametrize(
    ("on", "shares"),
    [("2025-04-13", [40, 131]), ("2025-05-01", [100, 71]), ("2025-04-01", [0, 171])],
)
def test_a_late_move_takes_the_time_after_it_off_the_old_account(customer, book, on, shares):
    customer.open().bill(4, ELEC=100)
    customer.bill(5, ELEC=71)
    move(customer, on)
    book.billing.run(business_date=day("2025-06-05"))
    assert owed(book) == shares
    assert book.billing.run(business_date=day("2025-06-06")).bills == ()


def test_a_move_that_is_put_off_gives_the_time_back_to_the_old_account(customer, book):
    move(customer.open(), "2025-04-13")
    customer.use(4, ELEC=100)
    book.billing.run(business_date=day("2025-05-02"))
    move(customer, "2025-04-22")
    book.billing.run(business_date=day("2025-05-03"))
    assert owed(book) == [70, 30]


def test_a_pending_rebill_goes_with_the_time_that_a_move_takes_away(customer, book):
    book.billing.rebill(customer.open().bill(4, ELEC=100).id, hold=True)
    move(customer, "2025-04-01")
    book.billing.run(business_date=day("2025-05-03"), hold=True)
    book.billing.complete()
    assert owed(book) == [0, 100]


def test_a_late_move_stops_the_budget_of_the_account_that_left(customer, book):
    customer.open()
    book.budgets.enroll("A", amount=90, covers=["ELEC"])
    customer.bill(4, ELEC=100)
    customer.bill(5, ELEC=71)
    move(customer, "2025-05-01")
    book.billing.run(business_date=day("2025-06-05"))
    assert customer.balances() == {"ELEC": (100, 100)}


def test_a_bill_is_canceled_when_its_subscription_turns_out_to_have_ended(customer, book):
    customer.open().bill(4, ELEC=100)
    customer.bill(5, ELEC=71)
    ended = {"service_points": "ELEC", "recipient": "billing", "usage_groups": "standard"}
    customer.apply(usage_subscriptions=[{"id": "ELEC", "end": "2025-05-01", **ended}])
    book.usage.correct(book.usage.list().usage[-1].id)
    book.billing.run(business_date=day("2025-06-05"))
    assert customer.balances() == {"ELEC": (100, 100)}
