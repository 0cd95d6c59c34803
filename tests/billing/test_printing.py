"""What the commands print for people."""

import pytest

from support.customer import Customer, day
from support.shell import meterbook

pytestmark = pytest.mark.parametrize("store_url", ["sqlite"], indirect=True)


@pytest.fixture
def customer(stored_book, files):
    return Customer(stored_book, files).open()


@pytest.fixture
def printed(store_url):
    return lambda *words: " ".join(meterbook(*words, "--db", store_url).out.split())


def test_an_accounts_history_shows_each_posting_and_each_agreements_balances(customer, printed):
    customer.bill(1, ELEC=120, GAS=60)
    customer.book.accounts.pay("A", 130)
    text = printed("audit", "history", "A")
    assert "Payment: ELEC -120.00 / -120.00, GAS -10.00 / -10.00" in text
    assert "current / payoff: ELEC 0.00 / 0.00, GAS 50.00 / 50.00" in text
    assert "number 1 of 2025-02-02, 180.00 due by 2025-02-23" in printed("audit", "history", "1")


def test_a_bill_under_a_budget_says_where_its_charges_went(customer, printed):
    customer.book.budgets.enroll("A", amount=150, first_due=day("2025-01-15"))
    customer.bill(1, ELEC=180)
    text = printed("billing", "show", "1")
    assert "The payoff balance is 180.00" in text
    assert "150.00 a month, next on 2025-02-15; 0.00 in hand, 180.00 used" in text


def test_a_rebill_of_several_segments_says_whose_each_line_is(customer, printed):
    customer.bill(1, ELEC=120, GAS=60)
    customer.book.accounts.pay("A", 180)
    customer.record(1, GAS=50)
    customer.bill(2, ELEC=1)
    assert "GAS 2025-01-01 to 2025-01-31 ENERGY (since canceled)" in printed("billing", "show", "1")
    text = printed("billing", "show", "2")
    assert "GAS 2025-01-01 to 2025-01-31 ENERGY 60 50 60.00 50.00 -10.00" in text
    assert "In credit -9.00" in text
