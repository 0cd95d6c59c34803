"""The main job."""

from decimal import Decimal

import pytest

from meterbook import InputError
from support.files import days

CHICAGO = "America/Chicago"
DEMAND = "ALL KW CHARGE 10 INTO $DEMAND;"


def totals(run):
    return [str(bill.total) for bill in run.bills]


def quantities(run):
    return [[line.quantity for line in bill.lines] for bill in run.bills]


def test_each_calendar_month_is_billed_and_posted(stored_book, files):
    run = stored_book.bill([files.usage("2025-01-20", "2025-03-11")], files.form())
    assert [(f"{bill.start:%F}", f"{bill.end:%F}", bill.status) for bill in run.bills] == [
        ("2025-01-20", "2025-02-01", "complete"),
        ("2025-02-01", "2025-03-01", "complete"),
        ("2025-03-01", "2025-03-11", "complete"),
    ]
    assert totals(run) == ["28.80", "67.20", "24.00"]
    account = stored_book.accounts.show("M1")
    assert (account.current, account.payoff) == (120, 120)
    assert stored_book.billing.show(run.bills[1].id) == run.bills[1]
    assert {each.status for each in stored_book.usage.list().usage} == {"sent"}


@pytest.mark.parametrize(
    "form",
    [
        "ALL KWH CHARGE 0.1 INTO $E;",
        'ALL KWH CHARGE 0.1 INTO $E; WARN "look";',
        'ABORT "no";',
    ],
)
def test_running_it_again_adds_no_event(stored_book, files, form):
    usage = files.usage("2025-01-01", "2025-04-01", lambda at: None if at.month == 2 else "1")
    first = stored_book.bill([usage], files.form(form))
    events = stored_book.audit.verify().events
    assert stored_book.bill([usage], files.form(form, "renamed.rate")) == first
    assert stored_book.audit.verify().events == events


def test_a_month_with_missing_data_is_listed_and_the_others_are_billed(book, files):
    holed = files.usage(
        "2025-01-01", "2025-04-01", lambda at: None if at.month == 2 and at.day > 3 else "1"
    )
    run = book.bill([holed], files.form())
    assert totals(run) == ["74.40", "74.40"]
    (issue,) = run.issues
    assert "readings are missing for 2025-02-04 to 2025-02-28" in issue.message
    assert book.usage.show(issue.subject).status == "issue_detected"
    assert [todo.subject for todo in book.todos.list().todos] == [issue.subject]

    mended = book.bill([files.usage("2025-02-01", "2025-03-01")], files.form())
    assert (totals(mended), mended.issues, book.todos.list().todos) == (["67.20"], (), ())


@pytest.mark.parametrize(
    ("first", "end", "hours"),
    [("2025-03-01", "2025-05-01", [743, 720]), ("2025-11-01", "2026-01-01", [721, 744])],
)
def test_a_month_with_a_clock_change_closes_once_at_local_midnight(book, files, first, end, hours):
    run = book.bill([files.usage(first, end, zone=CHICAGO)], files.form(), timezone=CHICAGO)
    assert quantities(run) == [[count] for count in hours]
    assert (run.issues, run.bills[0].end.hour, run.bills[0].end.day) == ((), 0, 1)


def test_the_last_interval_of_a_month_is_billed_in_that_month_only(book, files):
    usage = files.usage(
        "2025-01-31", "2025-02-02", "0", at={"2025-01-31T23:00": "7", "2025-02-01T00:00": "5"}
    )
    assert quantities(book.bill([usage], files.form())) == [[7], [5]]


def test_a_signed_series_splits_into_import_and_export(book, files):
    usage = files.usage("2025-01-01", "2025-01-02", lambda at: "-2" if 10 <= at.hour < 14 else "1")
    form = files.form("ALL KWH CHARGE 0.30 INTO $BOUGHT; ALL KWH_EXPORT CHARGE -0.05 INTO $SOLD;")
    run = book.bill([usage], form)
    assert (quantities(run), totals(run)) == ([[20, 8]], ["5.60"])


def test_channels_of_one_flow_add_up_and_demand_is_the_peak_of_their_sum(book, files):
    one = {"2025-01-01": "3", "2025-01-02": "2", "2025-01-03": "0"}
    other = {"2025-01-01": "0", "2025-01-02": "2", "2025-01-03": "3"}
    run = book.bill([files.nem12({"E1": ("kWh", one), "E2": ("kWh", other)})], files.form(DEMAND))
    assert quantities(run) == [[8]]


def test_a_check_meter_is_not_billed_beside_its_main_meter(book, files):
    day = days("2025-01-01", "2025-01-02", "1")
    run = book.bill([files.nem12({"E1": ("kWh", day), "F1": ("kWh", day)})], files.form())
    assert quantities(run) == [[48]]


def test_a_channel_that_stops_is_missing_unless_another_takes_over(book, files):
    early, late = days("2025-01-01", "2025-01-11", "1"), days("2025-01-11", "2025-01-21", "1")
    swapped = files.nem12({"E1": ("kWh", early), "E2": ("kWh", late)}, meter="SWAPPED", name="a")
    stopped = files.nem12(
        {"E1": ("kWh", early), "E2": ("kWh", early | late)}, meter="STOPPED", name="b"
    )
    run = book.bill([swapped, stopped], files.form())
    assert [(bill.account, bill.total) for bill in run.bills] == [("SWAPPED", 96)]
    assert [(issue.account, "channel E1" in issue.message) for issue in run.issues] == [
        ("STOPPED", True)
    ]


def test_a_gap_in_reactive_energy_stops_only_a_tariff_that_uses_it(book, files):
    whole = days("2025-01-01", "2025-01-21", "1")
    usage = files.nem12(
        {"E1": ("kWh", whole), "Q1": ("kVArh", days("2025-01-01", "2025-01-02", "1"))}
    )
    refused = book.bill([usage], files.form("$REACTIVE = KVARH * 0.1;"))
    assert (refused.bills, "channel Q1" in refused.issues[0].message) == ((), True)
    assert totals(book.bill([usage], files.form())) == ["96.00"]


def test_usage_between_register_reads_is_shared_among_months_by_time(book, files):
    run = book.bill([files.reads({"2025-01-22": "1000", "2025-02-21": "1100"})], files.form())
    assert quantities(run) == [[Decimal("33.333")], [Decimal("66.667")]]


def test_a_tariff_for_another_commodity_bills_nothing(book, files):
    gas = files.write("gas.csv", "start,therms\n2025-01-01T00:00,1\n2025-01-01T01:00,2\n")
    run = book.bill([gas], files.form("$FIXED = 5; $ENERGY = KWH * 0.1;"))
    assert (run.bills, "prices KWH, and the meter measures THERM" in run.issues[0].message) == (
        (),
        True,
    )


def test_two_unnamed_meters_with_one_file_name_are_not_taken_for_a_correction(book, files):
    (files.folder / "other").mkdir()
    text = "start,kwh\n2025-01-01T00:00,{}\n2025-01-01T01:00,1\n"
    both = [
        files.write("usage.csv", text.format(1)),
        files.write("other/usage.csv", text.format(2)),
    ]
    with pytest.raises(InputError, match="--meter"):
        book.bill(both, files.form())


def test_daily_readings_give_no_demand(book, files):
    run = book.bill([files.usage("2025-01-01", "2025-01-09", minutes=1440)], files.form(DEMAND))
    assert (run.bills, "an hour or less" in run.issues[0].message) == ((), True)


def test_warn_holds_the_bill_and_abort_leaves_the_period_unbilled(book, files):
    form = files.form(
        """ALL KWH CHARGE 0.10 INTO $ENERGY;
        IF KWH = 672 THEN WARN "A short month."; END IF;
        IF KWH = 24 THEN ABORT "Too little."; END IF;"""
    )
    run = book.bill([files.usage("2025-01-01", "2025-03-02")], form)
    assert [bill.status for bill in run.bills] == ["complete", "pending"]
    assert [issue.type for issue in run.issues] == ["bill_held", "bill_segment_error"]
    assert "line 3" in run.issues[1].message
    assert {todo.type for todo in book.todos.list().todos} == {"bill_held", "bill_segment_error"}
    assert book.accounts.show("M1").payoff == Decimal("74.40")


def test_a_broken_file_among_good_ones_stores_nothing(stored_book, files):
    broken = files.write("broken.csv", "start,kwh\n2025-01-01T00:00,1\n2025-01-01T01:00,1.2.3\n")
    with pytest.raises(InputError, match=r"broken\.csv, line 3"):
        stored_book.bill([files.usage("2025-01-01", "2025-01-02"), broken], files.form())
    assert stored_book.audit.verify().events == 0


def test_an_account_keeps_its_zone_and_its_currency(book, files):
    usage = files.usage("2025-01-01", "2025-01-02")
    assert book.bill([usage], files.form(), currency="JPY", timezone="UTC").bills[0].total == 2
    with pytest.raises(InputError, match="is in JPY"):
        book.bill([usage], files.form(), currency="EUR")
    with pytest.raises(InputError, match="billed in the zone UTC"):
        book.bill([usage], files.form(), timezone=CHICAGO)


def test_a_new_meter_named_after_its_file_is_announced_once(book, files):
    usage = files.write("shop.csv", "start,kwh\n2025-01-01T00:00,1\n2025-01-01T01:00,1\n")
    first, second = (book.bill([usage], files.form()) for _ in range(2))
    assert first.bills[0].account == "shop"
    assert [any("--meter" in text for text in run.warnings) for run in (first, second)] == [
        True,
        False,
    ]


def test_readings_may_come_as_arrays(book, files):
    columns = {"start": ["2025-01-01T00:00", "2025-01-01T01:00"], "kwh": [0.1, 0.2]}
    assert quantities(book.bill([columns], files.form(), meter="M")) == [[Decimal("0.3")]]


def test_compare_prices_each_tariff_and_stores_nothing(book, files):
    forms = [files.form(), files.form(DEMAND, "demand.rate"), files.form('ABORT "no";', "no.rate")]
    found = book.compare([files.usage("2025-01-01", "2025-03-01")], forms)
    assert [each.total for each in found.results] == [Decimal("141.60"), 20, None]
    assert book.audit.verify().events == 0
