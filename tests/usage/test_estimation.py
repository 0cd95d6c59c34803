"""Validation and estimation of measurements, with step 3.8.8."""

import csv
import io
from datetime import date
from decimal import Decimal

import pytest

from support.utility import REGISTER, figures, messages

UNSIGNED = {"configurations": {"components": [{"channel": "kWh", "type": "INTERVAL"}]}}


def estimates(book):
    text = io.StringIO()
    book.readings.export(text)
    rows = csv.DictReader(text.getvalue().splitlines())
    return {
        row["start"][5:13]: Decimal(row["value"]) for row in rows if row["quality"] == "estimated"
    }


def without(*gone):
    """Usage that tells the day of the month, less some days of January."""
    return lambda at: None if at.month == 1 and at.day in gone else str(at.day)


def test_a_short_gap_is_interpolated(utility, book):
    hours = {
        "2025-01-09T09:00": "3",
        "2025-01-09T10:00": None,
        "2025-01-09T11:00": None,
        "2025-01-09T12:00": "9",
    }
    utility.set_up().measure("2025-01-01", "2025-02-01", at=hours)
    usage = utility.request()
    assert estimates(book) == {"01-09T10": 5, "01-09T11": 7}
    assert (usage.status, usage.estimated, figures(usage)["KWH"]) == ("sent", True, "764")


def test_a_longer_gap_is_filled_from_the_nearest_like_days(utility, book):
    utility.set_up().measure("2025-01-01", "2025-02-01", without(15))
    utility.request()
    assert set(estimates(book).values()) == {round(Decimal(8 + 22 + 1) / 3, 3)}
    assert len(estimates(book)) == 24


def test_like_days_go_by_the_local_clock_across_a_change(utility, book):
    zone = "Europe/Paris"
    utility.set_up(point={"timezone": zone})
    utility.measure(
        "2025-03-01", "2025-04-02", lambda at: None if at.day == 30 else str(at.hour), zone=zone
    )
    utility.request("2025-03-01", "2025-04-01")
    assert estimates(book) == {f"03-30T{hour:02}": hour for hour in range(24) if hour != 2}


def test_a_gap_beyond_the_limits_is_an_issue_and_nothing_is_estimated(utility, book):
    utility.set_up().measure("2025-01-01", "2025-02-01", without(3, *range(10, 18)))
    usage = utility.request()
    assert (usage.status, estimates(book)) == ("issue_detected", {})
    utility.apply(validation_profiles=[{"id": "default", "gap_days_max": 8}])
    assert book.usage.recalculate(usage.id).status == "sent"


def test_too_many_gaps_are_an_issue_however_short(utility):
    utility.set_up().measure("2025-01-01", "2025-02-01", lambda at: None if at.hour % 2 else "1")
    assert utility.request(end="2025-01-31").status == "issue_detected"


def test_a_request_may_forbid_estimates(utility):
    utility.set_up().measure("2025-01-01", "2025-02-01", without(15))
    assert "missing for 2025-01-15" in messages(utility.request(estimate=False))


def test_a_periods_last_readings_are_waited_for_before_they_are_estimated(utility, book):
    utility.set_up().measure("2025-01-01", "2025-01-31")
    usage = utility.request(business_date=date(2025, 2, 1))
    utility.run("D2-UTID", on="2025-02-03")
    assert book.usage.show(usage.id).status == "issue_detected"
    utility.run("D2-UTID", on="2025-02-04")
    assert figures(book.usage.show(usage.id))["KWH"] == "744"


def test_estimates_are_marked_on_the_bill_and_actual_data_replaces_them(book, files):
    holed = files.usage("2025-01-01", "2025-02-01", lambda at: None if at.day == 15 else "1")
    (estimated,) = book.bill([holed], files.form()).bills
    assert (estimated.estimated, str(estimated.total)) == (True, "74.40")
    assert [(each.file, each.estimated) for each in book.explain(estimated.id).readings][1] == (
        "estimated by like days",
        24,
    )
    assert book.bill([holed], files.form()).bills == (estimated,)
    (actual,) = book.bill([files.usage("2025-01-15", "2025-01-16", "2")], files.form()).bills
    assert (actual.estimated, str(actual.total), estimates(book)) == (False, "76.80", {})
    assert book.audit.verify().ok


def test_a_negative_reading_is_replaced_and_stays_so_when_it_is_sent_again(utility, book):
    utility.set_up(device=UNSIGNED).measure(
        "2025-01-01", "2025-02-01", at={"2025-01-09T09:00": "-50"}
    )
    assert figures(utility.request())["KWH"] == "744"
    assert (
        utility.measure("2025-01-01", "2025-02-01", at={"2025-01-09T09:00": "-50"}).corrected == 0
    )
    assert estimates(book) == {"01-09T09": 1}


@pytest.mark.parametrize(
    ("profile", "spike", "status", "kwh", "is_named"),
    [
        ({}, "99", "sent", "842", False),
        ({}, "500", "sent", "1243", True),
        ({}, "9999", "issue_detected", None, True),
        ({"spikes": "estimate", "spike_ratio": 10, "spike_floor": 0}, "11", "sent", "744", False),
    ],
)
def test_a_spike_is_passed_named_held_or_estimated(utility, profile, spike, status, kwh, is_named):
    utility.set_up(validation_profiles=[{"id": "default", **profile}])
    utility.measure("2025-01-01", "2025-02-01", at={"2025-01-09T09:00": spike})
    usage = utility.request()
    assert (usage.status, figures(usage).get("KWH"), "is a spike" in messages(usage)) == (
        status,
        kwh,
        is_named,
    )


@pytest.mark.parametrize(("end_read", "status"), [("10750", "sent"), ("10800", "issue_detected")])
def test_intervals_must_agree_with_the_register_and_count_once(utility, end_read, status):
    utility.set_up().measure("2025-01-01", "2025-02-01")
    utility.read({"2025-01-01": "10000", "2025-02-01": end_read})
    usage = utility.request()
    assert usage.status == status
    assert figures(usage).get(
        "KWH"
    ) == "744" or "add up to 744, and the register advanced by 800" in messages(usage)


def test_a_missing_register_read_is_estimated_once_the_estimation_date_has_come(utility, book):
    utility.set_up(["scalar"], device={"configurations": REGISTER})
    utility.read({"2024-12-02": "99500", "2025-01-01": "99800"})
    usage = utility.request(estimate_on=date(2025, 2, 10), business_date=date(2025, 2, 9))
    assert usage.status == "issue_detected"
    usage = book.usage.recalculate(usage.id, business_date=date(2025, 2, 10))
    assert (figures(usage), usage.estimated) == ({"KWH": "310"}, True)
    assert usage.periods[0].scalar_details[0].end_read.value == 110


def test_an_actual_read_below_the_estimate_corrects_it_and_is_no_rollover(utility, book):
    utility.set_up(["scalar"], device={"configurations": REGISTER})
    utility.read({"2024-12-02": "1000", "2025-01-01": "1300"})
    assert figures(utility.request()) == {"KWH": "310"}
    (january,) = utility.read({"2025-03-01": "1418"}).corrected_usage
    assert [
        figures(book.usage.show(january)),
        figures(utility.request("2025-02-01", "2025-03-01")),
    ] == [{"KWH": "62"}, {"KWH": "56"}]


def test_an_unknown_read_is_a_gap_not_a_zero_and_a_jump(utility):
    utility.set_up(["scalar"]).read({"2025-01-01": "100", "2025-01-16": "", "2025-02-01": "410"})
    assert figures(utility.request()) == {"KWH": "310"}
