"""Each expected value follows from the function's definition."""

import pytest

from meterbook.domain.rating.contract import HISTORY_PERIODS_MAX, RatingError
from meterbook.domain.rating.form import compile_form


def table(text):
    return [[cell.strip() or None for cell in row.split("|")] for row in text.strip().split("\n")]


SCALARS = table("""
    MAX(3, -8, 7) + MIN(3, -8, UNSET)                       | -1
    MAX(BILL_START, '2025-06-09')                           | 2025-06-09T00:00:00+00:00
    MINNZ(0, 9, 4) + MINNZ(0, 0)                            | 4
    MAXN(2, 5, 9, 7) + MAXN(4, 5, 9, 7)                     | 7
    ROUND(2.345, 2) + ROUND(-250, -2)                       | -297.65
    ROUNDINT(2.5)                                           | 3
    ROUND2VALUE(7.4, 0.25) + ROUND2VALUE(0.1, 0)            | 7.6
    CEIL(-1.26, 1) + FLOOR(-1.21, 1) + CEIL(101, -2)        | 197.5
    FABS(-3) + MODF(-2.25) + FMOD(-7.5, 2) + FMOD(1, 0)     | 1.25
    DIVQUOT(-22, 4.6) * 10 + DIVREM(22, 4.6) + DIVREM(1, 0) | -38
    BITAND(12, 10)                                          | 8
    SQROOT(6.25) + SQROOT(-1)                               | 2.5
    POW(2, -2) + POW(0, 0) + POW(10, 400) + POW(-8, 0.5)    | 1.25
    ROUND(LOG(EXP(3)), 9) + LOG10(1000) + LOG(0) + EXP(800) | 6
    FLOAT2STRING(1234.5) + " " + FLOAT2STRING(-0.001, 2)    | 1,234.5 0.00
    FLOAT2STRINGNC(1234.5, 2)                               | 1234.50
    STRING(1200) + " " + STRINGNC(1200, 3)                  | 1,200 120
    INSTR("meter", "e") * 10 + LEN("meter")                 | 25
    LEFT("meter", 2) + MID("meter", 3, 1) + RIGHT("meter", 9) + RIGHT("x", 0) | metmeter
    "<" + LTRIM(" a ") + RTRIM(" b ") + TRIM(" c ") + ">"   | <a  bc>
    TOUPPER("kWh") + TOLOWER("kWh")                         | KWHkwh
    DATE("2024", "02", "29")                                | 2024-02-29T00:00:00+00:00
    DATE(86400, "GMT+1", "GMT-5")                           | 1970-01-01T20:00:00+00:00
    DATETIMEFROMSTRING("02/03/24 04:05:06", "dd/MM/yy HH:mm:ss") | 2024-03-02T04:05:06+00:00
    DATETIMETOSTRING(BILL_STOP, "ddd dd-MMMM-yy HH:mm")     | Mon 30-June-25 23:59
    YEAR(BILL_STOP) + MONTH(BILL_STOP) + DAY("06/09/2025")  | 2040
    HOUR(BILL_STOP) + MINUTE(BILL_STOP) + SECOND(BILL_STOP) | 141
    DAYNAME(BILL_START) + MONTHNAME(BILL_START) + YEARSTR(BILL_START) | SundayJune2025
    WEEKDAY(BILL_START) + YEARDAY('2024-12-31')             | 365
    DAYDIFF('2025-03-01', '2025-02-27 23:00')               | 2
    WEEKDIFF('2025-06-08', '2025-06-07') + MONTHDIFF('2025-01-01', '2023-12-31') | 14
    ROUNDDATE('2024-02-10', "MONTH", "END")                 | 2024-02-29T23:59:59+00:00
    ROUNDDATE('2025-06-05', "Mon", '06:30')                 | 2025-06-02T06:30:00+00:00
    ROUNDDATE('2025-06-05 10:20', "HOUR", "1SEC-")          | 2025-06-05T09:59:59+00:00
    BILLINGHOURS + MONTHHOURS(1, 2)                         | 2184
    COMPKVA(3, 4) + COMPIKVA(13, 5) + COMPIKVA(1, 2)        | 17
    ROUND(COMPKVARHFROMKQKW(2, 1), 3)                       | 1.732
    POWERFACTOR(3, 4) + COMPLF(3600, 10)                    | 1.3
    LF2KW(0.5, 3600) + LF2KWH(0.5, 10)                      | 3610
    MAXKW(5, 9, 7) * 10 + AUXILIARY_DEMAND                  | 92
""")
HISTORY = table("""
    HISTVALUE(KW, 1)                          | 120
    HISTVALUE(KW, 2)                          |
    HISTVALUE(KW, 9)                          |
    HISTCOUNT(KW) * 10 + HISTCOUNT(KW, "NON_ZERO") | 43
    MAXRANGE(KW) + MAXRANGE(KW, 2)            | 220
    MINRANGE(KW, 0, 3)                        | 80
    MAXNRANGE(2, KW, 0, 11)                   | 100
    COMPSUM(KW) + COMPSUM(KW, 1, 3)           | 300
    MAXRANGE(KWH_EXPORT, 1, 11)               | 0
    MAXRANGE(KW, 7, 9)                        |
    COMPSUM(HALF, 0, 3)                       | 150
    COMPSUM(KW - KWH_EXPORT, 0, 1)            | 200
    COMPSUM(NUMDAYS, 0, 1)                    | 61
    MONTH(HISTVALUE(BILL_START, 1))           | 5
    COMPSUM(HISTMAX(KW, 90), 0, 3)            | 310
    COMPSUM(HISTMIN(KW, 90), 0, 3)            | 260
    HISTVALUE(HISTMINNZ(KW, 90), 4)           | 90
    MAXSEASON("COLD", KW) + MINSEASON("COLD", KW, 0, 3) | 200
    SUMSEASON("COLD", KW) + AVGSEASON("COLD", KW)       | 150
    SEASONVALUE("FESTIVAL", KW) + SEASONVALUE("FESTIVAL", KW, "BILL_STOP") | 8
""")
# Two days from a Friday, in quarter hours of 1, 2, 3 and 0 kWh.
CURVES = table("""
    H.TOTAL + H.ENERGY + INTDVALUE(H)                      | 864
    H.MAX * 100 + H.KW_MAXIMUM                             | 312
    H.MIN + H.MINIMUM_NZ + H.AVERAGE + H.AVERAGE_NZ + H.LF | 5
    H.COUNT + H.COUNT_NZ + H.IPH + H.SPI + H.MAXINDEX      | 1243
    H.MAXDATE2                                             | 2025-06-06T01:30:00+00:00
    H.STOPTIME                                             | 2025-06-07T23:59:59+00:00
    INTDVALUE(H, "INDEX", 2) + INTDVALUE(H, "DATE", '2025-06-07 05:44') | 5
    INTDVALUE(INTDLOAD(KW), "MAXIMUM") + INTDVALUE(INTDLOAD(KW), "ENERGY") | 300
    INTDVALUE(H * 2 - H / 2 + UNSET)                       | 432
    INTDCOUNT(H, "HOURS") + INTDCOUNT(H, "EXCLUDE") + INTDRELEASE(H) | 36
    INTDVALUE(INTDSUBSET(H, 2, 3))                         | 5
    INTDVALUE(INTDSUBSET(H, '2025-06-07', '2025-06-07 00:29:59')) | 3
    INTDVALUE(INTDSCALE(H, "MIN30"), "KW_MAXIMUM")         | 6
    INTDVALUE(INTDSCALE(INTDLOAD(KW), "HOUR"), "MAX")      | 6
    INTDVALUE(INTDSCALE(H, "300"), "TOTAL")                | 288
    INTDVALUE(INTDSCALE(H, "DAY", "HOUR_MAXIMUM"))         | 24
    INTDVALUE(INTDSCALE(H, "HOUR", "IPH_MAXIMUM"), "MAX")  | 12
    INTDVALUE(INTDSCALE(H, "HOUR", "MAXIMUM2"), "MAX")     | 2
    INTDVALUE(INTDSCALE(H, "WEEK", "MINIMUM_NZ"))          | 1
    INTDVALUE(INTDSCALE(H, "MONTH", "LF")) + INTDVALUE(INTDSCALE(H, "YEAR", "HOURS")) | 36.5
    INTDTOUVALUE(T, "PEAK", "ENERGY") + INTDTOURELEASE(T)  | 15
    INTDTOUVALUE(T, "rest")                                | 273
    INTDTOUVALUE(T, "PEAK", "KW_MAXIMUM") + INTDTOUVALUE(T, "PEAK", "MINIMUM") | 13
    INTDTOUVALUE(T, "REST", "DAYS") + INTDTOUVALUE(T, "PEAK", "HOURS") + INTDTOUVALUE(T, "REST", "LF") | 55
    INTDTOUVALUE(INTDTOU(H, "S", "LOCAL"), "PEAK")         | 15
    INTDVALUE(INTDCREATETOUPERIOD(H, "MASK", "S", "PEAK")) | 10
    INTDVALUE(INTDCREATETOUPERIOD(H, "REVERSE_VALUE", "S", "PEAK")) | 273
""")  # noqa: E501
SCHEDULE = """
    TIME_OF_USE "S" PERIOD "Peak" DATES "Jun-Aug" DAYS "Mon-Fri" HOURS "16:00-18:30";
    TIME_OF_USE "S" PERIOD "Rest";
    HOLIDAYS "Local" DATES "Jun 9";
    H = INTDLOAD(KWH); T = INTDTOU(H, "S");
"""
TWO_DAYS = {"days": ("2025-06-06", "2025-06-08"), "load": [1, 2, 3, 0], "minutes": 15}


@pytest.mark.parametrize(("expression", "result"), SCALARS)
def test_a_scalar_function_gives_what_its_definition_says(value, expression, result):
    assert value(expression) == result


@pytest.mark.parametrize(("expression", "result"), HISTORY)
def test_a_history_function_skips_periods_without_a_value(value, expression, result):
    before = 'SEASON "COLD" DATES "Nov-Mar"; SEASON "FESTIVAL" DATES "Jun 1-Jun 3"; HALF = KW / 2;'
    assert value(expression, before, KW=[80, 120, None, 100, 0]) == result


@pytest.mark.parametrize(("expression", "result"), CURVES)
def test_an_interval_function_gives_what_its_definition_says(value, expression, result):
    assert value(expression, SCHEDULE, **TWO_DAYS) == result


def test_a_holiday_is_no_weekday(value):
    assert (
        value('INTDTOUVALUE(T, "PEAK")', 'HOLIDAYS "X" DATES "2025-06-06";' + SCHEDULE, **TWO_DAYS)
        == "0"
    )


def test_the_repeated_hour_is_in_its_period_twice(value):
    night = 'TIME_OF_USE "S" PERIOD "N" HOURS "22:00-06:00"; TIME_OF_USE "S" PERIOD "D";'
    day = {"days": ("2025-11-02", "2025-11-03"), "zone": "America/Chicago", "load": [1]}
    assert value('INTDTOUVALUE(INTDTOU(INTDLOAD(KWH), "S"), "N")', night, **day) == "9"


def test_a_time_of_use_peak_keeps_its_time(trial):
    source = SCHEDULE + 'P = INTDTOUVALUE(T, "PEAK", "KW_MAXIMUM"); ALL P CHARGE 2 INTO $D;'
    (line,) = trial(source, **TWO_DAYS).rating.lines
    (peak,) = line.inputs
    assert (peak.value, line.unit, f"{peak.at:%d %H:%M}") == (12, "kW", "06 16:30")


@pytest.mark.parametrize("expression", ["H.KW_MAXIMUM", 'INTDTOU(H, "S")'])
def test_daily_readings_give_neither_demand_nor_time_of_use(value, expression):
    with pytest.raises(RatingError, match="an hour or less"):
        value(expression, SCHEDULE.partition("T =")[0], load=[5], minutes=1440)


@pytest.mark.parametrize(
    ("source", "depth"),
    [
        ("X = KW + BILLINGHOURS + COMPSUM(KW);", 0),
        ("X = MAXRANGE(KW, 1, 11) + HISTVALUE(KWH, 12);", 12),
        ("X = COMPSUM(KW, 3);", 3),
        ("DETERMINANT KW 6;", 5),
        ("X = MAXRANGE(KW, 1);", HISTORY_PERIODS_MAX),
        ("N = 2; X = HISTVALUE(KW, N);", HISTORY_PERIODS_MAX),
    ],
)
def test_history_depth_is_as_far_as_a_form_can_read(source, depth):
    assert compile_form(source, "x").history_depth == depth
