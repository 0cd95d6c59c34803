import csv
import io
from decimal import Decimal

import pytest

from meterbook import InputError, RefusedError
from support.customer import day

EQUAL = {"ELEC": 20, "GAS": 20}


def shares(entry):
    return {each.id: -each.current for each in entry.distribution}


def test_a_payment_goes_by_priority_before_age(customer, book):
    customer.open().bill(1, GAS=60)
    customer.bill(2, ELEC=50)
    assert shares(book.accounts.pay("A", 70)) == {"ELEC": 50, "GAS": 20}


def test_at_one_priority_the_oldest_debt_is_paid_first(customer, book):
    customer.open(priorities=EQUAL).bill(1, GAS=60)
    customer.bill(2, ELEC=50)
    customer.bill(3, GAS=40)
    assert shares(book.accounts.pay("A", 120)) == {"GAS": 70, "ELEC": 50}


def test_a_canceled_payment_brings_its_debts_back_at_their_old_age(customer, book):
    customer.open(priorities=EQUAL).bill(1, GAS=60)
    bounced = book.accounts.pay("A", 60, key="cheque")
    customer.bill(2, ELEC=50)
    book.accounts.cancel(bounced.id, reason="Bounced")
    assert book.accounts.pay("A", 60, key="cheque").status == "canceled"
    assert shares(book.accounts.pay("A", 60)) == {"GAS": 60}
    with pytest.raises(RefusedError, match="is canceled"):
        book.accounts.cancel(bounced.id)


def test_each_call_is_a_new_payment_unless_it_repeats_a_key(customer, book):
    customer.open().bill(1, ELEC=100)
    ids = {book.accounts.pay("A", "10.00", key=key).id for key in (None, None, "k", "k")}
    assert (len(ids), customer.balances()) == (3, {"ELEC": (70, 70)})
    with pytest.raises(RefusedError, match="another payment"):
        book.accounts.pay("A", 11, key="k")


@pytest.mark.parametrize("amount", ["0", "-5", "1.005", "1e3", "NaN", "1,00", 0.5, "9" * 18])
def test_an_amount_that_is_not_money_is_refused(customer, book, amount):
    customer.open()
    with pytest.raises(InputError):
        book.accounts.pay("A", amount)


def test_excess_credit_is_kept_until_the_next_bill_and_can_be_refunded(customer, book):
    customer.open().bill(1, ELEC=100)
    book.accounts.pay("A", 150)
    assert customer.balances() == {"A-OVERPAY": (-50, -50)}
    assert (customer.bill(2, GAS=20).amount_due, customer.balances()) == (
        -30,
        {"A-OVERPAY": (-30, -30)},
    )
    book.accounts.adjust("A", 5, agreement="GAS")
    with pytest.raises(RefusedError, match=r"only 25\.00"):
        book.accounts.refund("A", 30)
    assert book.accounts.refund("A", 25).balances.payoff == 0


def test_a_transfer_moves_debt_to_another_account_and_back_when_canceled(customer, book):
    other = {"accounts": [{"id": "B"}, {"id": "EURO", "currency": "EUR"}]}
    customer.open(
        **other, service_agreements=[{"id": "B1", "account": "B"}, {"id": "E1", "account": "EURO"}]
    ).bill(1, ELEC=100)
    moved = book.accounts.transfer("A", 30, agreement="ELEC", to="B1")
    assert [book.accounts.show(each).payoff for each in "AB"] == [70, 30]
    book.accounts.cancel(moved.id)
    assert [book.accounts.show(each).payoff for each in "AB"] == [100, 0]
    with pytest.raises(RefusedError, match="in EUR"):
        book.accounts.transfer("A", 30, agreement="ELEC", to="E1")


def test_an_adjustment_needs_its_agreement_where_there_are_several(customer, book):
    customer.open()
    with pytest.raises(RefusedError, match="ELEC, GAS"):
        book.accounts.adjust("A", 5)
    book.accounts.adjust("A", -5, agreement="GAS", current_only=True)
    assert (customer.balances(), book.ledger.export().journal) == ({"GAS": (-5, 0)}, ())


def test_the_journal_balances_by_distribution_code_and_holds_no_formula(customer, book):
    customer.open("ALL KWH CHARGE 1 INTO $ENERGY; $TAX = $ENERGY * 0.1;").bill(1, ELEC=100, GAS=50)
    book.accounts.pay("A", 200, business_date=day("2025-03-01"))
    book.accounts.adjust("A", "-2.50", agreement="GAS", code="GOODWILL", reason="=1+1, kindly")
    journal, trial = io.StringIO(), io.StringIO()
    book.ledger.export(journal=journal, trial_balance=trial)

    assert {
        row["distribution_code"]: row["balance"]
        for row in csv.DictReader(trial.getvalue().splitlines())
    } == {
        "CASH": "200.00",
        "CUSTOMER_CREDIT": "-35.00",
        "ELEC_SALES": "-100.00",
        "GAS_SALES": "-50.00",
        "GOODWILL": "2.50",
        "RECEIVABLE": "-2.50",
        "TAX": "-15.00",
    }
    rows = list(csv.DictReader(journal.getvalue().splitlines()))
    for transaction in {row["transaction"] for row in rows}:
        assert (
            sum(
                Decimal(r["debit"]) - Decimal(r["credit"])
                for r in rows
                if r["transaction"] == transaction
            )
            == 0
        )
    assert rows[-1]["description"] == "'=1+1, kindly"
    assert {each.kind for each in book.ledger.export(end=day("2025-03-01")).journal} == {"charge"}


def test_an_agreement_with_balances_keeps_its_account_and_its_receivable(customer, book):
    customer.open(accounts=[{"id": "B"}])
    book.accounts.adjust("A", 5, agreement="ELEC")
    with pytest.raises(InputError, match="its account cannot change"):
        customer.open(elec={"account": "B"})
    with pytest.raises(InputError, match="has balances as a service under RECEIVABLE"):
        customer.apply(service_agreement_types=[{"id": "ELEC", "receivable": "OTHER"}])


def test_nothing_is_canceled_before_it_was_posted(customer, book):
    bill = customer.open().bill(1, ELEC=100)
    payment = book.accounts.pay("A", 10, business_date=day("2025-02-10"))
    with pytest.raises(RefusedError, match="2025-02-10"):
        book.accounts.cancel(payment.id, business_date=day("2025-02-09"))
    with pytest.raises(RefusedError, match="2025-02-02"):
        book.billing.cancel(bill.id, business_date=day("2025-02-01"))
    assert customer.balances() == {"ELEC": (90, 90)}


@pytest.mark.parametrize("code", ["RECEIVABLE", "CUSTOMER_CREDIT", "TRANSFER"])
def test_an_adjustment_cannot_go_against_a_code_that_must_match_the_balances(customer, book, code):
    customer.open()
    with pytest.raises(RefusedError, match=code):
        book.accounts.adjust("A", 5, agreement="GAS", code=code)
