"""Longer curves against plain calculations over lists, and the bounds on their cost."""

import random
import tracemalloc
from collections import defaultdict
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from statistics import mean
from zoneinfo import ZoneInfo

import pytest

from meterbook.domain.rating.contract import RatingError

ZONE = "America/Chicago"
YEAR = {"days": ("2025-01-01", "2026-01-01"), "zone": ZONE, "load": [4, 0, 6, 2]}
SCHEDULE = 'TIME_OF_USE "S" PERIOD "NIGHT" HOURS "01:00-03:00"; TIME_OF_USE "S" PERIOD "REST";'
CLOCK_CHANGES = [("2025-03-08", "2025-03-11"), ("2025-11-01", "2025-11-04")]
LOAD = random.Random(1).choices(range(9), k=300)
GAP = range(98, 103)
WITH_A_GAP = f'H = INTDSETVALUESTATUS(INTDLOAD(KWH), {GAP[0] + 1}, {GAP[-1] + 1}, "9");'
METHODS = {
    "TOTAL": sum,
    "MAXIMUM": max,
    "MINIMUM": min,
    "MINIMUM_NZ": lambda v: min(filter(None, v), default=0),
    "AVERAGE": mean,
    "AVERAGE_NZ": lambda v: mean([*filter(None, v)] or [0]),
    "LF": lambda v: mean(v) / max(v),
    "HOURS": lambda v: sum(map(bool, v)) / 4,
    "HOUR_MAXIMUM": lambda v: max(v) * 4,
    "MAXIMUM2": lambda v: sorted([0, *v])[-2],
}


def quarter_hours(days):
    """Each local start with its value, or with None in the gap."""
    zone = ZoneInfo(ZONE)
    first, end = (datetime.fromisoformat(d).replace(tzinfo=zone).astimezone(UTC) for d in days)
    step = timedelta(minutes=15)
    return [
        ((first + n * step).astimezone(zone), None if n in GAP else LOAD[n])
        for n in range((end - first) // step)
    ]


@pytest.fixture(scope="session")
def numbers(value):
    def of(expression, before="", **given):
        listing = """
            FOR EACH I IN NUMBER R.COUNT
                IF INTDVALUE(R, "INDEX_STATUS", I) <> "9" THEN
                    OUT = OUT + " " + INTDVALUE(R, "INDEX", I);
                END IF;
            END FOR;"""
        text = value("OUT", f'{before} R = {expression}; OUT = ""; {listing}', **given)
        return [float(each) for each in text.split()]

    return of


@pytest.mark.parametrize("days", CLOCK_CHANGES)
@pytest.mark.parametrize("period", ["HOUR", "DAY"])
def test_scaling_follows_the_local_clock_and_leaves_out_gaps(numbers, days, period):
    groups = defaultdict(list)
    for at, used in quarter_hours(days):
        if used is not None:
            groups[at.date() if period == "DAY" else (at.date(), at.hour, at.fold)].append(used)
    given = {"days": days, "zone": ZONE, "load": LOAD, "minutes": 15}
    for method, expected in METHODS.items():
        found = numbers(f'INTDSCALE(H, "{period}", "{method}")', WITH_A_GAP, **given)
        assert found == pytest.approx([*map(expected, groups.values())], abs=1e-9), method
    for source, method, expected in (
        ("H", "IPH_MAXIMUM", lambda v: max(v) * 4),
        ('INTDSCALAROP(H, "RATE")', "IPH_TOTAL", sum),
    ):
        if period == "HOUR":
            found = numbers(f'INTDSCALE({source}, "HOUR", "{method}")', WITH_A_GAP, **given)
            assert found == [*map(expected, groups.values())], method


@pytest.mark.parametrize("days", CLOCK_CHANGES)
def test_masks_and_rolling_windows_hold_across_a_clock_change(numbers, value, days):
    every, before = quarter_hours(days), SCHEDULE + WITH_A_GAP
    given = {"days": days, "zone": ZONE, "load": LOAD, "minutes": 15}
    night = [at.hour in (1, 2) for at, _ in every]
    assert numbers('INTDCREATETOUPERIOD(H, "MASK", "S", "NIGHT")', before, **given) == night
    hours = value('INTDTOUVALUE(INTDTOU(H, "S"), "NIGHT", "HOURS")', before, **given)
    assert int(hours) == sum(night) / 4
    gap_days = {at.date() for at, used in every if used is None}
    found = numbers('INTDCREATEDAYMASK(H, "MISSING")', before, **given)
    assert found == [at.date() in gap_days for at, _ in every]
    padded = [0, 0, 0, *(used for _, used in every)]
    windows = [
        [each for each in padded[n : n + 4] if each is not None]
        for n in range(len(every))
        if n not in GAP
    ]
    assert numbers("INTDROLLPEAK(H, 4)", before, **given) == [*map(max, windows)]
    found = numbers("INTDROLLAVG(H, 4)", before, **given)
    assert found == pytest.approx([*map(mean, windows)], abs=1e-9)


def test_a_demand_of_mixed_lengths_is_averaged_by_time(numbers):
    before = """K = INTDLOAD(KW);
        M = INTDSCALE(INTDSUBSET(K, 1, 2), "MIN30") + INTDSUBSET(K, 3, 4);"""
    assert numbers('INTDSCALE(M, "HOUR")', before, load=[8, 8, 1, 3], minutes=15) == [20]


def test_a_long_reading_is_shared_among_shorter_calendar_intervals(numbers):
    given = {"days": ("2025-02-27", "2025-03-04"), "load": [1], "zone": ZONE}
    year = 'Y = INTDSCALE(INTDLOAD(KWH), "YEAR");'
    assert numbers('INTDSCALE(Y, "MONTH")', year, **given) == [48, 72]
    assert numbers('INTDSCALE(Y, "DAY")', year, **given) == [24] * 5


def test_a_day_before_the_first_utc_day_can_be_scaled(value):
    made = "INTDCREATEHANDLE('1969-12-31 18:00', '1969-12-31 22:00', 3600, \"Y\", 1)"
    assert value(f'INTDVALUE(INTDSCALE({made}, "DAY"))', zone=ZONE) == "4"


@pytest.mark.parametrize("price", ["PRICE", "0.012345"])
def test_the_total_of_usage_times_price_has_no_rounding_in_it(value, price):
    before = """USE = INTDLOAD(KWH) / 10000;
        PRICE = INTDCREATEHANDLE(BILL_START, BILL_STOP, 3600, "Y", 0.012345);"""
    found = value(f"INTDVALUE(USE * {price})", before, load=[12345], minutes=15)
    assert Fraction(Decimal(found)) == 2880 * Fraction("1.2345") * Fraction("0.012345")


@pytest.mark.parametrize(
    "cost",
    [
        "SHORT * USE",
        'USE * INTDSETVALUESTATUS(USE / USE, 5, 5, "9")',
        'USE + INTDSETVALUESTATUS(USE, 5, 5, "9")',
        'INTDSMOOTH(LONGER, "VALUE", 1) * SHORT',
    ],
)
def test_usage_that_the_other_curve_does_not_match_holds_the_bill(trial, cost):
    source = f"""USE = INTDLOAD(KWH);
        SHORT = INTDCREATEHANDLE(BILL_START, '2025-06-20', 3600, "Y", 0.1);
        LONGER = INTDLOADDATES(KWH, BILL_START, '2025-07-02'); N = INTDCOUNT(LONGER, "EXCLUDE");
        N = INTDCOUNT(USE, "EXCLUDE"); COST = INTDVALUE({cost});"""
    assert "are missing" in trial(source, load=[1]).rating.warnings[0]


@pytest.mark.parametrize(
    "work",
    [
        "FOR EACH I IN NUMBER 12 COST = H * PRICE; END FOR;",
        "FOR EACH I IN NUMBER 365 DAY = INTDLOADDATES(KW, '2025-05-05', '2025-05-06'); END FOR;",
    ],
)
def test_a_year_of_quarter_hours_has_room_for_honest_work(value, work):
    before = 'H = INTDLOAD(KWH); PRICE = INTDCREATEHANDLE(BILL_START, BILL_STOP, 3600, "Y", 1);'
    assert value("H.COUNT", before + work, minutes=15, **YEAR) == "35040"


def test_cheap_copies_of_a_long_curve_take_no_memory(value):
    loop = """H = INTDLOAD(KWH); FOR EACH I IN NUMBER 300
        #A[I] = H; X = INTDADDATTRIBUTE(#A[I], "A", 1) + INTDCOUNT(#A[I]); END FOR;"""
    tracemalloc.start()
    try:
        assert value("X", loop, minutes=5, **YEAR) == "105120"
        assert tracemalloc.get_traced_memory()[1] < 30_000_000
    finally:
        tracemalloc.stop()


def test_sorting_long_readings_by_time_of_use_is_paid_for(value):
    before = """TIME_OF_USE "S" PERIOD "ALL";
        H = INTDCREATEHANDLE('1971-01-01', '2099-01-01', 86400, "Y", 1);"""
    with pytest.raises(RatingError, match="steps"):
        value('INTDTOU(H, "S")', before)


ATTRIBUTES = """
    ABS_MAXIMUM=6 ABS_MAXDATE=00:15:00 MINIMUM=-6 MIN=-6 MINDATE=00:15:00 MINIMUM_NZ=-6 MAX=4
    MAXIMUM2=2 MAXIMUM5=0 MAXDATE2=00:45:00 MAXINDEX=1 RATE_MAX=16 RATE_MAX2=8 KW_MAXIMUM=16
    QUANTITY_MAX=4 QUANTITY_MAX2=2 QUANTITY_TOTAL=0 COUNT_NZ=3 NEG_VALUES_FLAG=1 SPI=900 IPH=4
    REALSTARTTIME=00:00:00 REALSTOPTIME=00:59:59 TIMESTAMP=00:59:59 END_TIME=0 UOM=1
    UOMAGGREGATE=T UOMTOTALIZE=T UOMUNIT=kWh UOMSECSPERUNIT=0 TZSTDNAME=UTC TIMEZONES=0
    TIMEZONES_FLAG=1 START_OFFSET_FLAG=Y DATA_STATUS_FLAG=Y DELETE_FLAG=0 DELETE_FLAG_CHAR=N
    MERGE_FLAG=1 INTERNAL_VAL_FLAG=1 EXTERNAL_VAL_FLAG=0 MULTIPLIER=1 OFFSET=0 CHNSTATUS=0
"""
SETTABLE = """
    CALC_CONSTANT=2.5 CATEGORY=RAW DATA_STATUS_FLAG=N DC_FLOW=R DESCRIPTOR=roof DSTPARTICIPANT=Y
    EDIT_FLAG_CHAR=Y EXTERNAL_VAL_FLAG_CHAR=Y INTERNAL_VAL_FLAG_CHAR=N MERGE_FLAG_CHAR=N
    MESSAGE07=seen METER_OFFSET=3 MULTIPLIER=4 OFFSET=5 ORIGIN=P PARENTKEY=K POPULATION=60
    TIMEZONES=10 TZSTDNAME=EST UOM=2 VAL_FLAG_E=E VAL_FLAG_I=I VAL_FLAG_N=N VAL_FLAG_O=O WEIGHT=0.5
"""


@pytest.mark.parametrize("pairs", [ATTRIBUTES, SETTABLE], ids=["read", "set"])
def test_each_attribute_has_its_value(trial, pairs):
    expected, source = dict(e.split("=") for e in pairs.split()), ""
    for name, text in expected.items():
        source += f'X = INTDSETATTRIBUTE(H, "{name}", "{text}");' * (pairs is SETTABLE)
        source += f'V.{name} = INTDVALUE(H, "{name}");'
    values = trial(
        f"H = INTDSUBSET(INTDLOAD(KWH), 1, 4); {source}", load=[4, -6, 0, 2], minutes=15
    ).values
    found = {name: values[f"V.{name}"].removeprefix("2025-06-01T") for name in expected}
    assert {name: text.removesuffix("+00:00") for name, text in found.items()} == expected
