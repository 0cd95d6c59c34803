from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest

from meterbook import Meterbook, NotFoundError, RefusedError
from support.customer import Customer, day

TIERS = "BLOCK KWH FIRST 250 CHARGE 0 ADDITIONAL CHARGE {} TOTAL $ENERGY;"
CYCLE = {
    "account": {"bill_cycle": "C"},
    "bill_cycles": [
        {"id": "C", "monthly": {"first": "2025-01-31"}, "window_days": 2, "due_days": 10}
    ],
}


def run(book, on, **options):
    return book.billing.run(business_date=day(on), **options)


def test_a_bill_carries_the_previous_balance_and_all_that_happened_since(customer, book):
    first = customer.open().bill(1, ELEC=120, GAS=60)
    book.accounts.pay("A", "100")
    book.accounts.adjust("A", "5", agreement="GAS")
    customer.record(1, ELEC=110)
    second = customer.bill(2, ELEC=50, GAS=20)
    assert [(each.number, str(each.due_date)) for each in (first, second)] == [
        (1, "2025-02-23"),
        (2, "2025-03-23"),
    ]
    figures = (
        "previous_balance",
        "payments",
        "adjustments",
        "corrections",
        "new_charges",
        "amount_due",
    )
    assert [getattr(second, name) for name in figures] == [180, -100, 5, -120, 180, 145]
    assert [each.amount for each in second.activity] == [-100, 5, -120]
    assert [each.status for each in book.billing.show("1").segments] == ["canceled", "frozen"]


def test_a_run_bills_nothing_twice(customer, book):
    customer.open().bill(1, ELEC=1)
    assert (run(book, "2025-02-02").bills, customer.balances()) == ((), {"ELEC": (1, 1)})


def test_an_account_is_billed_once_in_each_window_of_its_cycle(customer, book):
    customer.open(**CYCLE).use(3, ELEC=5)
    assert run(book, "2025-04-29").bills == ()
    (bill,) = run(book, "2025-04-30").bills
    customer.use(3, GAS=7)
    assert [len(run(book, on).bills) for on in ("2025-05-01", "2025-05-30", "2025-05-31")] == [
        0,
        0,
        1,
    ]
    assert str(bill.due_date) == "2025-05-10"


def test_an_account_that_is_named_or_corrected_needs_no_window(customer, book):
    customer.open(**CYCLE).use(1, ELEC=5)
    assert [each.total for each in run(book, "2025-02-10", account="A").bills] == [5]
    customer.use(2, ELEC=9)
    customer.record(1, ELEC=6)
    assert [each.total for each in run(book, "2025-03-10").bills] == [6]


def test_an_account_is_left_alone_until_its_bill_after_date_has_passed(customer, book):
    customer.open(account={"bill_after": "2025-03-01"}).use(1, ELEC=5)
    assert [len(run(book, on).bills) for on in ("2025-03-01", "2025-03-02")] == [0, 1]


def test_a_held_bill_takes_no_number_until_it_is_completed(customer, book):
    customer.open().use(1, ELEC=5)
    (held,) = run(book, "2025-02-02", hold=True).bills
    assert (held.status, held.number, held.segments[0].status, customer.balances()) == (
        "pending",
        None,
        "freezable",
        {},
    )
    assert customer.bill(2, ELEC=7).number == 1
    assert [each.number for each in book.billing.complete().bills] == [2]
    with pytest.raises(RefusedError, match="is complete"):
        book.billing.complete(held.id)


def test_a_bill_that_warn_holds_is_completed_only_by_name(customer, book):
    held = customer.open('ALL KWH CHARGE 1 INTO $E; WARN "Look";').bill(1, ELEC=5)
    assert [(each.type, each.subject) for each in book.billing.complete().issues] == [
        ("bill_held", held.id)
    ]
    assert (book.billing.complete(held.id).bills[0].amount_due, customer.todos()) == (5, [])


def test_a_pending_bill_whose_usage_was_corrected_cannot_be_completed(customer, book):
    customer.open().use(1, ELEC=5)
    (held,) = run(book, "2025-02-02", hold=True).bills
    customer.record(1, ELEC=6)
    with pytest.raises(RefusedError, match="has been corrected"):
        book.billing.complete(held.id)
    (bill,) = run(book, "2025-02-03").bills
    assert (bill.number, bill.total, book.billing.show(held.id).status) == (1, 6, "canceled")


def test_a_segment_in_error_holds_up_no_other_and_is_retried(customer, book):
    customer.open(elec={"rates": {"rate": "R", "start": "2025-02-01"}}).use(1, ELEC=5, GAS=7)
    first = run(book, "2025-02-02")
    assert (first.bills[0].total, "no rate is in force" in first.issues[0].message) == (7, True)
    customer.open()
    assert (run(book, "2025-02-03").bills[0].total, customer.todos()) == (5, [])


@pytest.mark.parametrize(("used", "total"), [(250, 0), (251, 1)])
def test_the_edge_of_a_tier(customer, used, total):
    assert customer.open(TIERS.format(1)).bill(1, ELEC=used).total == total


def test_a_rate_change_prorates_tiers_and_fixed_charges_by_days(customer):
    versions = [
        {"source": TIERS.format(1) + "$FIXED = 10;"},
        {"start": "2025-04-11", "source": TIERS.format(2) + "$FIXED = 20;"},
    ]
    bill = customer.open(elec={"rates": "NEW"}, rates=[{"id": "NEW", "versions": versions}]).bill(
        4, ELEC=550
    )
    assert [(each.start.day, str(each.amount)) for each in bill.lines if each.amount] == [
        (1, "100.00"),
        (1, "3.33"),
        (11, "400.00"),
        (11, "13.33"),
    ]


def test_a_move_shares_a_period_between_two_accounts(customer, book):
    newcomer = {
        "id": "NEXT",
        "account": "B",
        "subscription": "ELEC",
        "rates": "R",
        "start": "2025-04-13",
    }
    customer.open(elec={"end": "2025-04-13"}, accounts=[{"id": "B"}], service_agreements=[newcomer])
    customer.use(4, ELEC=100)
    assert [(each.account, each.total) for each in run(book, "2025-05-02").bills] == [
        ("A", 40),
        ("B", 60),
    ]


def test_a_rate_form_sees_its_agreements_rate_code(customer):
    form = 'SELECT RATE_CODE WHEN "LOW" $FEE = 1; OTHERWISE $FEE = 2; END SELECT;'
    assert [
        each.amount
        for each in customer.open(form, elec={"rate_code": "LOW"}).bill(1, ELEC=1, GAS=1).lines
    ] == [1, 2]


def test_a_recurring_charge_is_what_is_asked_for_whatever_was_used(customer, book):
    customer.open(elec={"recurring_charge": "80"}).bill(1, ELEC=120)
    customer.record(1, ELEC=130)
    assert (run(book, "2025-02-05").bills[0].amount_due, customer.balances()) == (
        80,
        {"ELEC": (80, 130)},
    )


def test_rating_again_reverses_the_first_charge_and_moves_the_balance_by_the_difference(
    customer, book
):
    old = customer.open().bill(1, ELEC=100)
    customer.open("ALL KWH CHARGE 1.1 INTO $ENERGY; $TAX = 2;")
    assert run(book, "2025-02-05").bills == ()
    (new,) = book.billing.rebill(old.id).bills
    assert [(c.name, c.old and c.old.amount, c.difference) for c in new.changes] == [
        ("ENERGY", 100, 10),
        ("TAX", None, 2),
    ]
    assert (new.replaces, new.corrections, customer.balances()) == (
        (old.id,),
        -100,
        {"ELEC": (112, 112)},
    )
    with pytest.raises(RefusedError, match="another bill has taken its place"):
        book.billing.rebill(old.id)


def test_a_held_rebill_leaves_the_old_segment_pending_cancel(customer, book):
    old = customer.open().bill(1, ELEC=100)
    (new,) = book.billing.rebill(old.id, hold=True).bills
    assert book.billing.show(old.id).segments[0].status == "pending_cancel"
    with pytest.raises(RefusedError, match=new.id):
        book.billing.cancel(old.id)
    book.billing.cancel(new.id)
    assert (book.billing.show(old.id), customer.balances()) == (old, {"ELEC": (100, 100)})


def test_a_canceled_bill_is_reversed_and_no_longer_fills_a_tier(customer, book):
    form = """FREE =+ 250 - COMPSUM(KWH, 1, 11);
        BLOCK KWH FIRST FREE CHARGE 0 ADDITIONAL CHARGE 1 TOTAL $E;"""
    january = customer.open(form).bill(1, ELEC=200)
    february = customer.bill(2, ELEC=100)
    assert (book.billing.cancel(january.id, reason="Wrong").reason, february.total) == ("Wrong", 50)
    assert (
        [each.total for each in book.billing.rebill(february.id).bills],
        customer.balances(),
    ) == ([0], {})
    (again,) = run(book, "2025-03-05").bills
    assert ([each.total for each in again.segments], again.number) == ([0, 50], 4)


def test_charges_are_billed_once_with_their_amount_or_by_a_rate(customer, book):
    customer.open(rates=[{"id": "VISITS", "source": "ALL HOURS CHARGE 40 INTO $LABOUR;"}])
    on = {"agreement": "GAS", "start": day("2025-01-10")}
    fee = book.charges.add("A", "TAX", amount="12.50", key="fee", **on)
    visit = book.charges.add("A", "VISIT", quantities={"hours": "1.5"}, rate="VISITS", **on)
    assert (book.charges.add("A", "TAX", amount="12.5", key="fee", **on), visit.amount) == (
        fee,
        None,
    )
    assert run(book, "2025-01-09").bills == ()
    bill = customer.bill(1, GAS=7)
    assert (bill.total, run(book, "2025-02-03").bills) == (Decimal("79.50"), ())
    assert {(each.amount, each.bill) for each in book.charges.list(account="A").charges} == {
        (Decimal("12.5"), bill.id),
        (60, bill.id),
    }
    assert {each.source for each in book.explain(bill.id).lines} >= {fee.id, visit.id}


def test_a_charge_can_be_canceled_only_off_a_complete_bill(customer, book):
    customer.open()
    fee = book.charges.add("A", "FEE", amount=5, agreement="GAS", start=day("2025-01-10"))
    bill = customer.bill(1, GAS=7)
    with pytest.raises(RefusedError, match=bill.id):
        book.charges.cancel(fee.id)
    book.billing.cancel(bill.id)
    (pending,) = run(book, "2025-02-03", hold=True).bills
    book.charges.cancel(fee.id)
    assert (book.billing.complete(pending.id).bills[0].total, book.charges.list().charges) == (
        7,
        (),
    )


def test_racing_runs_and_payments_bill_once_and_lose_nothing(stored_book, store_url, files):
    Customer(stored_book, files).open().use(1, ELEC=120, GAS=60)

    def act(number):
        with Meterbook.open(store_url) as book:
            book.accounts.pay("A", 10, key=f"payment {number % 3}")
            run(book, "2025-02-02")

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(act, range(4)))
    assert [each.number for each in stored_book.billing.list().bills] == [1]
    assert (stored_book.accounts.show("A").payoff, stored_book.audit.verify().ok) == (150, True)


def test_a_rebill_does_not_use_up_the_window(customer, book):
    customer.open(**CYCLE).use(1, ELEC=5)
    run(book, "2025-02-28")
    customer.record(1, ELEC=6)
    assert [each.total for each in run(book, "2025-03-31").bills] == [6]
    customer.use(2, ELEC=9)
    assert [each.total for each in run(book, "2025-04-01").bills] == [9]


def test_a_pending_bill_whose_usage_was_corrected_holds_up_no_other(customer, book):
    customer.open().use(1, ELEC=5)
    (stale,) = run(book, "2025-02-02", hold=True).bills
    customer.use(2, GAS=7)
    run(book, "2025-03-02", hold=True)
    customer.record(1, ELEC=6)
    done = book.billing.complete()
    assert [(each.number, each.total) for each in done.bills] == [(1, 7)]
    assert [(each.type, each.subject) for each in done.issues] == [("bill_outdated", stale.id)]


def test_a_misspelt_account_does_not_pass_for_one_with_nothing(customer, book):
    customer.open()
    for command in (book.billing.list, book.billing.complete, book.budgets.list):
        with pytest.raises(NotFoundError, match="NOBODY"):
            command(account="NOBODY")
