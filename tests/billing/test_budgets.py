from decimal import Decimal

import pytest

from meterbook import RefusedError
from support.customer import day
from support.examples import run_example


def enroll(customer, amount=150, **options):
    return customer.book.budgets.enroll("A", amount=amount, first_due=day("2025-01-15"), **options)


def pay_in(customer, month, amount):
    customer.run("budget-payments", on=f"2025-0{month}-15")
    customer.book.accounts.pay("A", amount, business_date=day(f"2025-0{month}-15"))


def test_three_months_of_a_monitored_budget(customer, book):
    enroll(customer.open())
    customer.run("NBB-DUE", on="2025-01-15")
    assert customer.balances() == {"A-BUDGET": (150, 0)}
    pay_in(customer, 1, 150)
    assert customer.balances() == {"A-BUDGET": (0, -150)}
    customer.bill(1, ELEC=120, GAS=60)
    assert customer.balances() == {"ELEC": (0, 20), "GAS": (0, 10)}
    pay_in(customer, 2, 150)
    customer.bill(2, ELEC=50, GAS=20)
    assert customer.balances() == {"A-BUDGET": (0, -50)}
    book.accounts.adjust("A", 25, agreement="GAS", business_date=day("2025-03-01"))
    pay_in(customer, 3, 100)
    bill = customer.bill(3, ELEC=200, GAS=100)
    assert customer.balances() == {"ELEC": (0, 100), "GAS": (25, 75), "A-BUDGET": (50, 0)}
    assert (
        bill.total,
        bill.new_charges,
        bill.budget_due,
        bill.amount_due,
        bill.budgets[0].deferred,
    ) == (300, 0, 150, 75, 150)
    assert book.accounts.pay("A", 75).balances.current == 0


def test_two_months_of_an_unmonitored_budget(customer):
    enroll(customer.open(), monitored=False)
    pay_in(customer, 1, 150)
    customer.bill(1, ELEC=120, GAS=60)
    assert customer.balances() == {"GAS": (30, 30)}
    pay_in(customer, 2, 150)
    assert customer.balances() == {"GAS": (30, 30), "A-OVERPAY": (-150, -150)}
    customer.bill(2, ELEC=50, GAS=20)
    assert customer.balances() == {"A-OVERPAY": (-50, -50)}


def test_credit_is_not_distributed_to_an_agreement_in_credit(customer, book):
    enroll(customer.open())
    book.accounts.adjust("A", -70, agreement="GAS")
    pay_in(customer, 1, 150)
    customer.bill(1, ELEC=200, GAS=60)
    assert customer.balances() == {"ELEC": (0, 50), "GAS": (-70, -10)}


def test_the_parts_of_a_budgets_credit_add_up_to_it(customer):
    enroll(customer.open(), "334.99")
    pay_in(customer, 1, "334.99")
    customer.bill(1, ELEC=200, GAS=200)
    assert customer.balances() == {"ELEC": (0, Decimal("32.50")), "GAS": (0, Decimal("32.51"))}


def test_an_agreement_that_is_not_covered_is_billed_and_paid_as_usual(customer):
    enroll(customer.open(), covers=["ELEC"])
    customer.bill(1, ELEC=120, GAS=60)
    assert customer.balances() == {"ELEC": (0, 120), "GAS": (60, 60), "A-BUDGET": (150, 0)}


@pytest.mark.parametrize(
    ("paid", "left"),
    [
        (100, {"ELEC": (Decimal("53.33"),) * 2, "GAS": (Decimal("26.67"),) * 2}),
        (250, {"A-OVERPAY": (-70, -70)}),
    ],
)
def test_stopping_asks_for_just_what_is_owed(customer, book, paid, left):
    enroll(customer.open())
    customer.bill(1, ELEC=120, GAS=60)
    pay_in(customer, 2, paid)
    assert (book.budgets.stop("A").status, customer.balances()) == ("stopped", left)
    with pytest.raises(RefusedError, match="is stopped"):
        book.budgets.stop("A-BUDGET")
    assert enroll(customer).agreement == "A-BUDGET-2"


@pytest.mark.parametrize(
    ("order", "left"),
    [("bill enroll", (130, 130)), ("enroll bill", (0, 130)), ("enroll bill stop", (130, 130))],
)
def test_a_correction_moves_only_the_difference_across_the_start_or_end_of_a_budget(
    customer, book, order, left
):
    customer.open()
    steps = {
        "bill": lambda: customer.bill(1, ELEC=120),
        "enroll": lambda: enroll(customer),
        "stop": lambda: book.budgets.stop("A"),
    }
    for step in order.split():
        steps[step]()
    customer.record(1, ELEC=130)
    book.billing.run(business_date=day("2025-02-03"))
    assert customer.balances()["ELEC"] == left


def test_the_recommended_amount_is_the_last_years_monthly_mean_rounded_up(customer, book):
    customer.open()
    with pytest.raises(RefusedError, match="Give the amount"):
        book.budgets.enroll("A")
    customer.bill(1, ELEC=120, GAS=60)
    customer.bill(2, ELEC=50, GAS=20)
    customer.bill(3, ELEC=200)
    assert (
        book.budgets.recommend("A", covers=["GAS"]).amount,
        book.budgets.enroll("A").amount,
    ) == (40, 164)


def test_an_agreement_is_covered_once_and_only_if_it_is_eligible(customer):
    customer.open(elec={"recurring_charge": "10"})
    assert enroll(customer).covers == ("GAS",)
    with pytest.raises(RefusedError, match=r"recurring charge.*covers it already"):
        enroll(customer)


def test_the_budget_example_gives_its_readmes_balances(tmp_path):
    with run_example("budget", tmp_path) as book:
        found = {
            e.id: (e.current, e.payoff)
            for account in book.accounts.list().accounts
            for e in account.agreements
        }
        assert book.audit.verify().ok
    assert found == {
        "M-1-ELEC": (0, 100),
        "M-1-GAS": (25, 75),
        "M-1-BUDGET": (50, 0),
        "U-1-ELEC": (0, 0),
        "U-1-GAS": (0, 0),
        "U-1-BUDGET": (0, 0),
        "U-1-OVERPAY": (-50, -50),
    }


def test_a_bill_asks_for_the_payments_due_by_the_day_that_it_completes(book, files):
    book.bill([files.usage("2025-01-01", "2025-02-01")], files.form())
    book.accounts.pay("M1", "74.40")
    book.budgets.enroll("M1", amount=70, first_due=day("2025-02-15"))
    (bill,) = book.bill(
        [files.usage("2025-02-01", "2025-03-01")], files.form(), business_date=day("2025-03-02")
    ).bills
    assert (bill.budget_due, bill.amount_due) == (70, 70)


def test_the_final_bill_of_all_that_a_budget_covers_stops_it_and_trues_up(customer, book):
    enroll(customer.open(elec={"end": "2025-03-01"}), covers=["ELEC"])
    pay_in(customer, 1, 150)
    assert customer.bill(1, ELEC=200).amount_due == 0
    assert customer.bill(2, ELEC=170).amount_due == 220
    customer.run("budget-payments", on="2025-06-15")
    assert customer.balances() == {"ELEC": (220, 220)}


def test_credit_that_reaches_a_stopped_budget_pays_the_next_bill(customer, book):
    enroll(customer.open())
    book.budgets.stop("A")
    book.accounts.pay("A", 150, agreement="A-BUDGET")
    customer.bill(1, ELEC=200)
    assert customer.balances() == {"ELEC": (50, 50)}


def test_a_recommendation_counts_each_agreement_once_even_if_it_is_covered(customer, book):
    customer.open().bill(1, ELEC=120, GAS=60)
    assert book.budgets.recommend("A", covers=["GAS", "GAS"]).amount == 60
    enroll(customer)
    assert book.budgets.recommend("A").amount == 180
