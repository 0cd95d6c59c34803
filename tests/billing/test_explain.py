from hashlib import sha256

from support.files import RATCHET


def test_a_line_leads_to_its_rate_form_line_its_peak_and_its_files(book, files):
    zone = "Europe/Paris"
    first = files.usage("2025-01-01", "2025-02-01", zone=zone, name="first.csv")
    fix = files.usage(
        "2025-01-15", "2025-01-16", at={"2025-01-15T18:00": "6"}, zone=zone, name="fix.csv"
    )
    (bill,) = book.bill([first], files.form(RATCHET), timezone=zone).bills
    (bill,) = book.bill([fix], files.form(RATCHET), timezone=zone).bills

    found = book.explain(bill.id)
    (line,) = found.lines
    assert (line.rate_form.line, line.rate_form.text) == (
        2,
        "ALL BILLED_KW CHARGE 10 INTO $DEMAND;",
    )
    peak = line.determinants[0]
    assert (peak.name, peak.value, peak.at.isoformat()) == ("KW", 6, "2025-01-15T18:00:00+01:00")
    assert [(each.file, each.readings, each.sha256) for each in found.readings] == [
        ("first.csv", 743, sha256(first.read_bytes()).hexdigest()),
        ("fix.csv", 1, sha256(fix.read_bytes()).hexdigest()),
    ]


def test_a_canceled_bill_is_explained_by_the_readings_of_its_time(book, files):
    (old,) = book.bill(
        [files.usage("2025-01-01", "2025-01-02", name="old.csv")], files.form()
    ).bills
    book.bill([files.usage("2025-01-01", "2025-01-02", "2", name="new.csv")], files.form())
    found = book.explain(old.id)
    assert (found.status, found.lines[0].quantity, found.readings[0].file) == (
        "canceled",
        24,
        "old.csv",
    )
