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
    ]
    assert {(each.actor, each.command) for each in now.events} == {("tester", "bill")}
    assert len({each.run for each in now.events}) == 2
    with pytest.raises(NotFoundError, match="did not exist yet"):
        book.audit.history(bill.id, as_of=before)
