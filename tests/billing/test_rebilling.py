"""A change to a billed period cancels the old bill first, so nothing is billed twice."""

from decimal import Decimal

from support.files import RATCHET


def statuses(book):
    return sorted(
        (f"{bill.start:%m}", bill.status, str(bill.total)) for bill in book.billing.list().bills
    )


def test_a_corrected_reading_moves_the_balance_by_the_difference_alone(stored_book, files):
    first = stored_book.bill([files.usage("2025-01-01", "2025-03-01")], files.form())
    corrected = files.usage("2025-01-01", "2025-03-01", at={"2025-02-10T08:00": "11"})
    second = stored_book.bill([corrected], files.form())
    assert second.bills[0] == first.bills[0]
    assert statuses(stored_book) == [
        ("01", "complete", "74.40"),
        ("02", "canceled", "67.20"),
        ("02", "complete", "68.20"),
    ]
    assert stored_book.accounts.show("M1").payoff == Decimal("142.60")
    assert stored_book.audit.verify().ok


def test_more_data_for_a_partly_billed_month_rebills_it(book, files):
    book.bill([files.usage("2025-01-01", "2025-01-11")], files.form())
    book.bill([files.usage("2025-01-11", "2025-02-01")], files.form())
    assert statuses(book) == [("01", "canceled", "24.00"), ("01", "complete", "74.40")]


def test_another_tariff_rebills_only_the_periods_in_the_file(book, files):
    book.bill([files.usage("2025-01-01", "2025-04-01")], files.form())
    dearer = files.form("ALL KWH CHARGE 0.20 INTO $ENERGY;", "dearer.rate")
    book.bill([files.usage("2025-02-01", "2025-03-01")], dearer)
    assert [str(bill.total) for bill in book.billing.list(status="complete").bills] == [
        "74.40",
        "134.40",
        "74.40",
    ]


def test_later_bills_under_a_ratchet_follow_a_correction_and_others_stay(book, files):
    before = book.bill([files.usage("2025-01-01", "2025-05-01")], files.form(RATCHET)).bills
    corrected = files.usage("2025-01-01", "2025-02-01", at={"2025-01-15T12:00": "6"})
    rebills = book.bill([corrected], files.form(RATCHET)).rebills
    assert [each.changes[0].difference for each in rebills] == [50, 20, 20]
    after = book.billing.list(status="complete").bills
    assert [bill.total for bill in after] == [60, 30, 30, 10]
    assert after[3].id == before[3].id
    assert book.audit.verify().ok


def test_a_month_that_was_never_billed_still_counts_in_the_ratchets_range(book, files):
    def kwh(at):
        return {1: "6", 2: None}.get(at.month, "1")

    run = book.bill([files.usage("2025-01-01", "2025-05-01", kwh)], files.form(RATCHET))
    assert [bill.total for bill in run.bills] == [60, 30, 10]


def test_a_correction_that_changes_no_line_leaves_the_bill(book, files):
    first = book.bill([files.usage("2025-01-01", "2025-01-03")], files.form())
    shifted = files.usage(
        "2025-01-01", "2025-01-03", at={"2025-01-01T01:00": "2", "2025-01-01T02:00": "0"}
    )
    (before,), (after,) = first.bills, book.bill([shifted], files.form()).bills
    assert after.segments[0].source != before.segments[0].source
    assert after == before.model_copy(update={"segments": after.segments})
    assert book.audit.verify().ok


def test_the_old_bill_stands_until_its_replacement_is_complete(book, files):
    usage = files.usage("2025-01-01", "2025-01-03")
    first = book.bill([usage], files.form())
    for form in ('$FEE = 1; WARN "look";', 'ABORT "no";'):
        run = book.bill([usage], files.form(form, "other.rate"))
        assert ([each.id for each in run.bills], len(run.issues)) == ([first.bills[0].id], 1)
        assert book.accounts.show("M1").payoff == Decimal("4.80")
    assert book.bill([usage], files.form()).bills == first.bills
    assert book.todos.list().todos == ()
