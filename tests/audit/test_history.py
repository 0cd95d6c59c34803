import pytest

from meterbook import NotFoundError


def test_a_bill_shows_as_it_stood_and_who_changed_it(book, files, clock):
    before = clock()
    (bill,) = book.bill([files.usage("2025-01-01", "2025-01-02")], files.form()).bills
    between = clock()
    book.bill([files.usage("2025-01-01", "2025-01-02", "2")], files.form())

    then, now = book.audit.history(bill.id, as_of=between), book.audit.history(bill.id)
    assert [each.subjects[0].state["status"] for each in (then, now)] == ["complete", "canceled"]
    assert [each.event for each in now.events if each.subject == bill.id] == [
        "bill.opened",
        "bill.completed",
        "bill.canceled",
        "bill.credited",
    ]
    assert {(each.actor, each.command) for each in now.events} == {("tester", "bill")}
    assert len({each.run for each in now.events}) == 2
    with pytest.raises(NotFoundError, match="did not exist yet"):
        book.audit.history(bill.id, as_of=before)


def test_an_account_and_a_charge_show_as_they_stood(book, files, clock):
    book.bill([files.usage("2025-01-01", "2025-01-02")], files.form())
    charge = book.charges.add("M1", "FEE", amount=5)
    then = clock()
    book.billing.run()

    def payoff(**when):
        return book.audit.history("M1", **when).subjects[0].state["balances"]["M1"]["payoff"]

    assert (payoff(as_of=then), payoff()) == ("2.40", "7.40")
    assert book.audit.history(charge.id, as_of=then).subjects[0].state["status"] == "billable"


def test_the_log_can_be_followed_from_a_position(stored_book, files):
    stored_book.bill([files.usage("2025-01-01", "2025-01-02")], files.form())
    last = stored_book.audit.verify().events
    assert [each.position for each in stored_book.audit.events(start=3)] == list(range(3, last + 1))
    following = stored_book.audit.events(start=last + 1, follow=True)
    stored_book.accounts.pay("M1", 1)
    assert [next(following).event for _ in range(2)] == ["ledger.posted", "entry.frozen"]


def test_a_bills_history_is_found_by_its_number(book, files):
    (bill,) = book.bill([files.usage("2025-01-01", "2025-01-02")], files.form()).bills
    assert book.audit.history("1").events == book.audit.history(bill.id).events
