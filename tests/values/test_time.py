from datetime import UTC, date, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from meterbook.domain.billing.agreement import RateAssignment
from meterbook.domain.values.effective import in_turn, overwritten
from meterbook.domain.values.period import Period
from meterbook.domain.values.time_of_use import Band, TimeOfUseMap
from meterbook.domain.values.zone import local_seconds

ZONES = ["America/Chicago", "Australia/Lord_Howe", "America/Sao_Paulo", "Asia/Kolkata", "UTC"]


def days(first, end, zone="UTC"):
    return Period.of_days(date.fromisoformat(first), date.fromisoformat(end), zone)


@pytest.mark.parametrize(
    ("first", "end", "hours"), [("2025-03-09", "2025-03-10", 23), ("2025-11-02", "2025-11-03", 25)]
)
def test_a_day_with_a_clock_change_is_one_day(first, end, hours):
    period = days(first, end, "America/Chicago")
    assert (period.end - period.start).total_seconds() == hours * 3600
    assert period.days("America/Chicago") == 1


@pytest.mark.parametrize(
    ("first", "end", "share"),
    [
        ("2025-02-01", "2025-03-01", "1"),
        ("2025-04-16", "2025-05-01", "0.5"),
        ("2025-02-01", "2025-02-08", "0.25"),
        ("2025-04-30", "2025-05-31", "1"),
        ("2025-01-01", "2025-04-16", "3.5"),
    ],
)
def test_a_periods_length_in_months(first, end, share):
    assert days(first, end).month_share("UTC") == Decimal(share)


@given(st.sampled_from(ZONES), st.lists(st.integers(1_400_000_000, 1_600_000_000), min_size=1))
def test_local_time_for_arrays_agrees_with_zoneinfo(zone, seconds):
    clocks = [
        datetime.fromtimestamp(s, ZoneInfo(zone)).replace(tzinfo=UTC).timestamp() for s in seconds
    ]
    assert local_seconds(np.array(seconds), zone).tolist() == clocks


@given(st.sampled_from(ZONES), st.lists(st.integers(1_735_689_600, 1_767_225_600), min_size=1))
def test_an_instant_belongs_to_the_first_band_that_holds_it(zone, seconds):
    tou_map = TimeOfUseMap(
        bands=[
            Band(name="holiday", days=["holiday"]),
            Band(name="winter night", dates=[(1101, 228)], minutes=[(1320, 390)]),
            Band(name="weekend", days=["sat", "sun"]),
            Band(name="other"),
        ],
        holidays=[date(2025, 1, day) for day in range(1, 20)],
    )

    def expected(at):
        if at.date() in tou_map.holidays:
            return "holiday"
        if at.month in (11, 12, 1, 2) and not (6, 30) <= (at.hour, at.minute) < (22, 0):
            return "winter night"
        return "weekend" if at.weekday() > 4 else "other"

    found = [tou_map.names[index] for index in tou_map.classify(np.array(seconds), zone)]
    assert found == [expected(datetime.fromtimestamp(s, ZoneInfo(zone))) for s in seconds]


@given(st.lists(st.tuples(st.sampled_from("AB"), st.integers(1, 9), st.none() | st.integers(1, 9))))
def test_a_later_assignment_takes_only_its_own_time(changes):
    entries, by_day = (), {}
    for rate, first, length in changes:
        end = length and date(2025, 1, first + length)
        entries = overwritten(
            entries, RateAssignment(rate=rate, start=date(2025, 1, first), end=end)
        )
        by_day |= dict.fromkeys(range(first, end.day if end else 25), rate)
    found = in_turn(entries, days("2025-01-01", "2025-01-25"), "UTC")
    assert {
        d: each.rate for each, part in found for d in range(part.start.day, part.end.day)
    } == by_day
