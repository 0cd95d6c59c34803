"""`bill` and `compare` for other periods than calendar months, and for folders of tariffs."""

import json
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

import pytest

from meterbook import InputError
from support.public_data import DATA, needs_public_data
from support.shell import meterbook

TIERS = "BLOCK KWH FIRST 200 CHARGE 1 ADDITIONAL CHARGE 3 TOTAL $ENERGY;"
STATEMENTS = (
    "start,end,kwh\n2025-01-09 00:00,2025-02-11 00:00,150\n2025-02-11 00:00,2025-03-08 00:00,420\n"
)
BILLS = DATA / "bills"


@pytest.fixture
def bill(book, files):
    def run(file, form=TIERS, **options):
        return book.bill([file], files.form(form), meter="M", **options)

    yield run
    assert book.audit.verify().differences == ()


def figures(run):
    return [(str(e.start.date()), str(e.end.date()), e.total) for e in run.bills]


def daily(files, first, end):
    rows = "".join(f"{day},10\n" for day in dates(first, end))
    return files.write(f"{first}.csv", f"date,kwh\n{rows}")


def dates(first, end):
    first, end = map(date.fromisoformat, (first, end))
    return [first + timedelta(days=n) for n in range((end - first).days)]


def test_statements_are_pointed_out_and_can_then_be_billed_as_they_are(bill, book, files):
    file = files.write("s.csv", STATEMENTS)
    assert "--periods readings" in bill(file).warnings[-1]
    run = bill(file, periods="readings")
    assert figures(run) == [("2025-01-09", "2025-02-11", 150), ("2025-02-11", "2025-03-08", 860)]
    assert (run.warnings, book.accounts.show("M").payoff) == ((), 1010)
    assert bill(file, periods="readings").rebills == ()


def test_a_registers_next_read_ends_the_next_period(bill, files):
    header = "date,reading,unit\n"
    first = files.write("a.csv", f"{header}2025-01-09,1000,kWh\n2025-02-11,1150,kWh\n")
    assert figures(bill(first, periods="readings")) == [("2025-01-09", "2025-02-11", 150)]
    later = files.write("b.csv", f"{header}2025-03-08,1570,kWh\n")
    assert figures(bill(later, periods="readings")) == [("2025-02-11", "2025-03-08", 860)]


def test_a_cycle_day_keeps_its_place_after_a_short_month(bill, files):
    run = bill(daily(files, "2025-01-20", "2025-04-05"), cycle_day=31)
    assert [each[1:] for each in figures(run)] == [
        ("2025-01-31", 110),
        ("2025-02-28", 440),
        ("2025-03-31", 530),
        ("2025-04-05", 50),
    ]


def test_a_later_file_fills_its_period_and_leaves_the_earlier_tariff(bill, book, files):
    bill(daily(files, "2025-01-15", "2025-02-20"), cycle_day=15)
    later = daily(files, "2025-02-20", "2025-03-15")
    run = bill(later, "ALL KWH CHARGE 2 INTO $ENERGY;", cycle_day=15)
    assert figures(run) == [("2025-02-15", "2025-03-15", 560)]
    assert (book.accounts.show("M").payoff, book.billing.outdated().bills) == (530 + 560, ())
    assert "--cycle-day again" in bill(later, "ALL KWH CHARGE 2 INTO $ENERGY;").warnings[-1]


def test_other_edges_leave_no_billed_day_unbilled(bill, book, files):
    file = daily(files, "2025-01-01", "2025-03-01")
    bill(file)
    run = bill(file, periods="2025-01-11,2025-02-05")
    assert [each[2] for each in figures(run)] == [100, 350, 320]
    assert book.accounts.show("M").payoff == 770


def test_usage_outside_the_edges_is_pointed_out(bill, files):
    run = bill(daily(files, "2025-01-01", "2025-03-01"), periods=[date(2025, 1, 11), "2025-02-05"])
    assert figures(run) == [("2025-01-11", "2025-02-05", 350)]
    assert "outside --periods" in run.warnings[-1]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"periods": "weeks"}, "give months, readings"),
        ({"periods": "2025-02-01,2025-01-01"}, "in order"),
        ({"periods": "2024-01-01,2024-02-01"}, "no usage within"),
        ({"periods": "readings"}, "two days or more"),
        ({"periods": "readings", "cycle_day": 3}, "no other --periods"),
        ({"cycle_day": 32}, "cycle.day"),
    ],
)
def test_periods_that_cannot_be_are_refused(bill, book, files, options, cause):
    with pytest.raises(InputError, match=cause):
        bill(daily(files, "2025-01-01", "2025-01-09"), **options)
    assert book.accounts.list().accounts == ()


def test_a_folder_is_ranked_and_what_fails_is_set_aside(book, files):
    (folder := files.folder / "offers").mkdir()
    forms = {
        "tiers": TIERS,
        "flat": 'ALL KWH CHARGE 1.5 INTO $ENERGY; INCLUDE "LEVY"; TAX "VAT" PERCENT 10;',
        "levy": "$LEVY = 5;",
        "broken": "ALL KWH CHARGE;",
        "demand": "ALL KW CHARGE 9 INTO $DEMAND;",
    }
    for name, text in forms.items():
        (folder / f"{name}.rate").write_text(text)
    found = book.compare([files.write("s.csv", STATEMENTS)], [folder], periods="readings")
    assert [(Path(e.tariff).stem, e.rank, e.total) for e in found.results] == [
        ("flat", 1, Decimal("951.50")),
        ("tiers", 2, 1010),
        ("broken", None, None),
        ("demand", None, None),
    ]
    assert ("line 1" in found.results[2].reason, "KW" in found.results[3].reason) == (True, True)
    assert found.issues == ()


@needs_public_data
@pytest.mark.parametrize(
    "name", ["peco", "hydro_quebec", "spain_bands", "spain_hourly", "australia_kva"]
)
def test_printed_bills_take_one_command(name, tmp_path, monkeypatch):
    want = json.loads((BILLS / "expected.json").read_text())[name]
    monkeypatch.chdir(BILLS / name)
    options = *want["options"], "--db", str(tmp_path / "b.db"), "--json"
    run = meterbook("bill", "usage.csv", "--tariff", "tariff.rate", *options)
    assert [each["total"] for each in run.json["bills"]] == want["totals"]
