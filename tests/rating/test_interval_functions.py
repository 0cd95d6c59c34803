"""The interval functions that need no store, on curves small enough to work out on paper."""

import math
import statistics
from decimal import Decimal
from pathlib import Path

import pytest

from meterbook.domain.rating.contract import RatingError
from meterbook.domain.rating.functions.registry import BUILT_IN

DAY = {"days": ("2025-06-06", "2025-06-07"), "load": [4, 0, 6, 2], "minutes": 60}
# H is 4, 0, 6, 2 in the first four hours. G is H with the third missing, and B is 2, 2, 2, 2.
CURVES = """
    W = INTDLOAD(KWH); H = INTDSUBSET(W, 1, 4); G = INTDSETVALUESTATUS(H, 3, 3, "9");
    B = INTDSCALAROP(H, "SETALLVALUES", 2); LATE = INTDSHIFTSTARTTIME(H, "STARTTIME", '2025-06-06 02:00');
    REACTIVE = H * 0.75; X = INTDSETATTRIBUTE(REACTIVE, "UOM", "03");
    TIME_OF_USE "S" PERIOD "EARLY" HOURS "00:00-02:00"; TIME_OF_USE "S" PERIOD "REST";
"""  # noqa: E501
LISTING = """
    OUT = "";
    FOR EACH I IN NUMBER R.COUNT
        OUT = OUT + " " + INTDVALUE(R, "INDEX", I);
        IF INTDVALUE(R, "INDEX_STATUS", I) <> " " THEN
            OUT = OUT + ":" + INTDVALUE(R, "INDEX_STATUS", I);
        END IF;
    END FOR;
"""


def rows(text):
    return [tuple(map(str.strip, line.split("|"))) for line in text.strip().splitlines()]


@pytest.fixture(scope="session")
def listed(value):
    """A curve's values, each with its status code unless that is blank."""

    def of(expression, before="", **given):
        source = f"{CURVES}{before} R = {expression};{LISTING}"
        return value("OUT", source, **DAY | given).strip()

    return of


@pytest.mark.parametrize(
    ("expression", "values"),
    rows("""
    H + B - 1 | 5 1 7 3
    10 - H | 6 10 4 8
    12 / (H + 2) | 2 6 1.5 3
    H * B | 8 0 12 4
    H / H | 1 0 1 1
    G + B | 6 2 :9 4
    H + LATE | 4 0 10 2 6 2
    LATE - H | -4 0 -2 -2 6 2
    H * LATE | :9 :9 24 0
    H + INTDSCALE(H, "MIN30") | 8 0 12 4
    INTDSCALE(H, "MIN30") * INTDCREATEMASK(H - 6) | 0 0 0 0 3 3 0 0
    INTDCREATEMASK(H, "NON_ZERO") + INTDCREATEMASK(H - 6) | 1 0 1 1
    INTDCREATEMASK(H, "NON_ZERO") - INTDCREATEMASK(H - 6) | 1 0 0 1
    INTDBLOCKOP(H, "MULTIPLY", LATE) | :9 :9 24 0 :9 :9
    INTDCREATEMASK(LATE, "NON_ZERO") * H | :9 :9 6 0 :9 :9
    INTDSCALE(INTDSUBSET(H, 1, 1), "MIN30", "AVERAGE") | 4 4
    INTDSCALE(INTDSUBSET(H / B, 1, 1), "MIN30") | 2 2
    INTDSCALE(H / B, "DAY") | 1.5
    H * B + INTDSCALE(H, "MIN30") * INTDSCALE(B, "MIN30", "AVERAGE") | 16 0 24 8
    INTDSUBSET(H, '2025-06-06 01:00', '2025-06-06 02:59') | 0 6
    INTDSUBSET(H, '2025-06-06 01:00', '2025-06-06 02:30') | 0
    INTDBLOCKOP(H, "TOTAL", B) | 6 2 8 4
    INTDBLOCKOP(H, "SUBTRACT", 0) | 4 0 6 2
    INTDBLOCKOP(H, "DIVIDE_BY", B) | 2 0 3 1
    INTDBLOCKOP(H, "MAXIMUM", B) | 4 2 6 2
    INTDBLOCKOP(H, "MINIMUM", LATE) | 4 0 4 0 6 2
    INTDBLOCKOP(H, "MINNZ", B) | 2 2 2 2
    INTDBLOCKOP(H + 1, "DIVQUOT", B) | 2 0 3 1
    INTDBLOCKOP(0 - H - 1, "DIVREM", B) | -1 -1 -1 -1
    INTDBLOCKOP(H + 0.5, "FMOD", H) | 0.5 0 0.5 0.5
    INTDBLOCKOP(B, "POW", H) | 16 1 64 4
    INTDBLOCKOP(H, "KVAH", REACTIVE) | 5 0 7.5 2.5
    INTDBLOCKOP(INTDBLOCKOP(H, "KVA", REACTIVE), "IKVA", H) | 3 0 4.5 1.5
    INTDBLOCKOP(INTDBLOCKOP(H, "KVAH", REACTIVE), "IKVAH", REACTIVE) | 4 0 6 2
    INTDBLOCKOP(REACTIVE, "POWERFACTOR", H) | 0.8 0 0.8 0.8
    INTDBLOCKOP(B, "COMPVARHFROMKWKQ", B / 2) | 1.732050808 1.732050808 1.732050808 1.732050808
    INTDBLOCKOP(H, "ATAN2", H) | 0.785398163 0 0.785398163 0.785398163
    INTDBLOCKOPNA(H, "ADD", LATE) | 8 0 12 4
    INTDSCALAROP(H, "NORMALIZE") | 0.666666667 0 1 0.333333333
    INTDSCALAROP(H - 1, "NORM_100") | 60 -20 100 20
    INTDSCALAROP(H - 3, "ABSOLUTE") | 1 3 3 1
    INTDSCALAROP(H * H, "SQROOT") | 4 0 6 2
    INTDSCALAROP(G, "MINIMUM", 3) | 3 0 :9 2
    INTDSCALAROP(B * 0.2, "ROUND_AND_CARRY") | 0 1 0 1
    INTDSCALAROP(G, "SC2NUM") | 37 37 1 37
    INTDSCALAROP(H, "SC2NORM") | 4 4 4 4
    INTDSCALAROP(H, "MAXN", 2) | 4 4 4 4
    INTDSCALAROP(INTDSUBSET(INTDSCALE(H, "MIN30"), 1, 3), "RATE") | 4 4 0
    INTDSCALAROP(INTDSUBSET(INTDSCALE(INTDLOAD(KW), "MIN15"), 1, 2), "QUANTITY") | 1 1
    INTDCREATEMASK(G) | 0 1 :9 0
    INTDCREATEMASK(G, "MISSING") | 0 0 1 0
    INTDCREATESTATUSCODEMASK(G, "=", "9", "MASK") | 0 0 1 0
    INTDCREATESTATUSCODEMASK(INTDSETVALUESTATUS(H, 1, 1, "C"), "IN", "BC") | 4:C 0 0 0
    INTDCREATESTATUSCODEMASK(G, "<", " ", "REVERSE_MASK", "@") | 1 1 :9 1
    INTDCREATESTATUSCODEMASK(G, ">", "9", "REVERSE_VALUE", "X") | 0:X 0:X :9 0:X
    INTDCREATETOUPERIOD(G, "REVERSE_MASK", "S", "EARLY") | 0 0 1 1
    INTDCREATEHANDLE('2025-06-06', '2025-06-06 00:59:59', 1800, "Y", "1.5", "P") | 1.5:P 1.5:P
    INTDCREATEHANDLE('2025-06-06', '2025-06-06 02:00', 3600) | :9 :9
    INTDROLLAVG(H, 2) | 2 2 3 4
    INTDROLLAVG(G, 3, "TOTAL") | 4 4 :9 2
    INTDROLLAVG(G, 4) | 1 1 :9 2
    INTDROLLPEAK(H, 2) | 4 4 6 6
    INTDROLLPEAK(G, 3) | 4 4 :9 2
    INTDSMOOTH(G, "VALUE", 0.5) | 4 0 0.5:J 2
    INTDSMOOTH(G, AVERAGE) | 4 0 2:J 2
    INTDSMOOTH(G, "PATCH", LATE * 2) | 4 0 12:J 2
    INTDSORT(G) | 0 2 4 :9
    INTDSORT(H, "DESCENDING") | 6 4 2 0
    INTDJOIN(H, LATE) | 4 0 4 0 6 2
    INTDJOIN(H, B) | 3 1 4 2
    INTDJOIN(H, LATE, "MAXIMUM VALUE") | 4 0 6 2 6 2
    INTDJOIN(G, LATE, "AVERAGE VALUE") | 4 0 4 1 6 2
    INTDJOIN(INTDSETSTRING(H, "STATUSCODE", "B"), B, "BEST STATUS") | 2 2 2 2
    INTDJOIN(INTDSUBSET(H, 1, 1), INTDSUBSET(H, 4, 4)) | 4 :9 :9 2
    INTDSETSTRING(G, "STATUSCODE", "p") | 4:P 0:P :9 2:P
    INTDSETVALUESTATUS(G, "=", "9", 7, "L") | 4 0 7:L 2
    INTDSETVALUESTATUS(H, '2025-06-06 00:30', '2025-06-06 01:10', 1.5) | 1.5 1.5 6 2
    INTDSUBSET(G, '2025-06-06 01:00', '2025-06-06 03:00') | 0 :9
    INTDSCALE(G, "DAY") | 6:7
    INTDSCALE(G, "MIN30") | 2 2 0 0 :9 :9 1 1
    """),
)
def test_a_curve_has_the_values_that_its_definition_gives(listed, expression, values):
    assert listed(expression) == values


@pytest.mark.parametrize(
    ("expression", "result"),
    rows("""
    INTDCOUNT(G) * 100 + INTDCOUNT(G, "INCLUDE") * 10 + INTDCOUNT(G, "EXCLUDE") | 431
    INTDCOUNT(W, "NON_ZERO") + INTDCOUNT(W, "DAYS") | 19
    INTDCOUNTSTATUSCODE(G, ">", "A") * 10 + INTDCOUNTSTATUSCODE(G, "NOT IN", " A") | 31
    G.AVERAGE + G.AVERAGE_NZ + G.NON_9_VALUE | 8
    INTDVALUE(INTDSETVALUESTATUS(H, 2, 2, "9"), "MAXINDEX") | 3
    INTDVALUE(H - 5, "LF") | -0.4
    INTDVALUE(INTDSCALE(W, "DAY", "MAXDATE2"), "MAXDATE") | 2025-06-06T06:00:00+00:00
    LATE.STOPTIME | 2025-06-06T05:59:59+00:00
    INTDISEQUAL(H, H * 1.0) * 100 + INTDISEQUAL(H, G) * 10 + INTDISEQUAL(H, LATE) | 100
    INTDVALUE(H / H, "MASK_FLAG") * 10 + INTDVALUE(INTDCREATEMASK(H) * 2, "MASK_FLAG") | 10
    H.UOMCODE + H.UOMRELATEDUOM + H.UOMRATEQUANTITY + REACTIVE.UOMNAME | 0102QkVArh
    W.ORIGIN + H.ORIGIN + H.DC_FLOW + H.DSTPARTICIPANT | MCDN
    INTDVALUE(INTDBLOCKOP(H, "KVAH", REACTIVE), "UOM") | 4
    INTDTOUVALUE(INTDTOU(G, "S"), "REST", "HOURS") | 2
    REACTIVE.DSTENERGY | 0
    INTDUPDATESTATS(H) + INTDRELEASE(H) + H.TOTAL | 12
    INTDVALUE(G, "EX_STATUS", 3) + INTDVALUE(G, "CMBSTATUS", 1) | 36
    """),
)
def test_a_figure_is_what_its_definition_gives(value, expression, result):
    assert value(expression, CURVES, **DAY) == result


@pytest.mark.parametrize(
    ("edit", "expression", "result"),
    rows("""
    X = INTDSETVALUE(G, 3, 1.25); | G.TOTAL + X + G.EDIT_FLAG + H.TOTAL | 20.25
    X = INTDSETVALUE(H, 5, 1); | X * 10 + INTDGETERRORCODE() | 11
    C = H; X = INTDSETVALUE(C, 1, 0); | "" + H.TOTAL + INTDVALUE(C, "INDEX_STATUS", 1) | 12A
    X = INTDREPLACE(H, INTDSUBSET(B, 2, 3), "N"); | H.DESCRIPTOR + H.TOTAL + X | Computed100
    X = INTDREPLACE(H, LATE); | X + H.TOTAL | 13
    X = INTDSETATTRIBUTE(H, METER_MULT, 2); | H.METER_MULT + INTDISEQUAL(H, INTDSUBSET(W, 1, 4)) | 2
    X = INTDSETATTRIBUTE(H, "START_READING", 990) + INTDSETATTRIBUTE(H, "STOP_READING", 5); | H.READING_VALUE | 15
    X = INTDSETATTRIBUTE(H, "RECORDERID", "R") + INTDSETATTRIBUTE(H, "CHANNEL", 7); | H.RECORDERCHAN | R,7
    X = INTDSETATTRIBUTE(H, "IPH", 4); | H.KW_MAXIMUM | 24
    X = INTDSETATTRIBUTE(H, "STOPTIME", '2025-06-06 05:59:59'); | INTDCOUNT(H, "EXCLUDE") | 2
    X = INTDSETATTRIBUTE(H, "DATE", '2025-01-01'); | H.MAXDATE | 2025-01-01T02:00:00+00:00
    X = INTDSETATTRIBUTE(H, "RATE_MAX", 1); | "" + X + INTDGETERRORMESSAGE() | 2cannot set RATE_MAX: it follows from the values
    FOR EACH I IN NUMBER 11 X = INTDADDVMSG(H, "m" + I); END FOR; | H.MESSAGE10 + X | m1099
    FOR EACH I IN NUMBER 21 X = INTDADDATTRIBUTE(H, "A" + I, I); END FOR; | H.A20 + X | 22
    X = INTDSETATTREX(H, SHAPE, "flat") + INTDSETATTREX(H, "SHAPE", 3, "P"); | INTDVALUEEX(H, "SHAPE") + INTDVALUEEX(H, "SHAPE", "P") | flat3
    C.A = 1; P.B = 2; X = INTDSETATTREXALL(H, C, P); H.Z = 4; X = INTDGETATTREXALL(H, D, Q); | D.A + Q.B + D.Z | 7
    P =+ H - 3; | P.TOTAL | 4
    S = INTDSPIKETEST(INTDSETVALUESTATUS(W, 9, 9, 18), 2, 49); | S.SPIKECOUNT * 100 + S.SPIKE1 | 109
    S = INTDSPIKETEST(INTDSETVALUESTATUS(W, 9, 9, 18), 2, 50); | S.SPIKECOUNT | 0
    S = INTDSPIKETEST(INTDSETVALUESTATUS(W, 9, 9, 18, "M"), 2, 10, "L"); | S.SPIKECOUNT | 0
    S = INTDDIPTEST(W, 2, 40); | "" + S.DIPCOUNT + " " + S.DIP1 + " " + S.DIP2 | 5 6 10
    S = INTDDIPTEST(W, 2, 30); | S.DIP1 | 4
    M = INTDCREATEDAYMASK(INTDJOIN(H, INTDSHIFTSTARTTIME(B, "STARTTIME", '2025-06-07'))); | M.TOTAL * 100 + M.COUNT | 2428
    """),  # noqa: E501
)
def test_an_edit_or_a_test_does_what_its_definition_says(value, edit, expression, result):
    assert value(expression, CURVES + edit, **DAY) == result


@pytest.mark.parametrize(
    ("name", "number", "expected"),
    [
        *((name.upper(), 0, getattr(math, name)) for name in ("sin", "cos", "tan", "atan", "exp")),
        *((name.upper(), 0, getattr(math, name)) for name in ("sinh", "cosh", "tanh", "fabs")),
        ("ASIN", 0, lambda x: math.asin(x) if abs(x) <= 1 else 0),
        ("ACOS", 0, lambda x: math.acos(x) if abs(x) <= 1 else 0),
        ("LOG", 0, lambda x: math.log(x) if x > 0 else 0),
        ("LOG10", 0, lambda x: math.log10(x) if x > 0 else 0),
        ("SECANT", 0, lambda x: 1 / math.cos(x)),
        ("COSECANT", 0, lambda x: 1 / math.sin(x)),
        ("COTANGENT", 0, lambda x: 1 / math.tan(x)),
        ("FREXPM", 0, lambda x: math.frexp(x)[0]),
        ("FREXPN", 0, lambda x: math.frexp(x)[1]),
        ("MODF", 0, lambda x: math.modf(x)[0]),
        ("CEIL", 1, lambda x: math.ceil(x * 10) / 10),
        ("FLOOR", 0, math.floor),
        ("ROUND", 1, lambda x: math.copysign(math.floor(abs(x) * 10 + 0.5) / 10, x)),
        ("ROUND2VALUE", 2, lambda x: 2 * round(x / 2)),
        ("BITAND", 6, lambda x: max(round(x), 0) & 6),
        ("POW", 3, lambda x: x**3),
        ("POW", 0.5, lambda x: max(x, 0) ** 0.5),
    ],
)
def test_a_math_function_works_on_each_interval(listed, name, number, expected):
    found = listed(f'INTDSCALAROP(H - 1.25, "{name}", {number})').split()
    wanted = [expected(x - 1.25) for x in (4, 0, 6, 2)]
    assert list(map(float, found)) == pytest.approx(wanted, abs=1e-9)


def test_the_standard_deviation_is_that_of_a_sample(value):
    before = CURVES + 'D = STDEV(H, "S");'
    assert float(value("STDEV(G)", before, **DAY)) == statistics.stdev([4, 0, 2])
    assert Decimal(value("D.REST", before, **DAY)).quantize(Decimal("1e-9")) == Decimal(
        "2.828427125"
    )


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        (("2025-11-02", "2025-11-03"), "25 2 3 1 0 6 12"),
        (("2025-03-09", "2025-03-10"), "23 0 0 0 3 0 12"),
    ],
)
def test_a_curve_knows_where_the_clocks_change(value, days, expected):
    names = ("COUNT", "DST_START", "DST_STOP", "DST_OFFSET", "SPRING_DST", "DSTENERGY", "TIMEZONES")
    told = '"" + ' + ' + " " + '.join(f"W.{name}" for name in names)
    assert value(told, CURVES, **DAY | {"days": days, "zone": "America/Chicago"}) == expected


def test_created_days_run_from_midnight_to_midnight(value):
    made = "INTDCREATEHANDLE('2025-03-08', '2025-03-10 23:59:59', 86400, \"Y\", 1, \" \")"
    found = value(f'INTDVALUE({made}, "INDEX_START", 3)', zone="America/Chicago")
    assert found == "2025-03-10T00:00:00-05:00"


@pytest.mark.parametrize(("convert", "start"), [("Y", "06-05T23:00"), ("N", "06-06T00:00")])
def test_leaving_daylight_saving_moves_a_summer_curve_only_if_asked(value, convert, start):
    asked = f'INTDVALUE(INTDSETDSTPARTICIPANT(H, N, {convert}), "STARTTIME")'
    assert start in value(asked, CURVES, **DAY | {"zone": "America/Chicago"})


def test_a_product_that_lacks_prices_holds_the_bill(trial):
    source = CURVES + "COST = INTDVALUE(H * LATE);"
    assert "are missing" in trial(source, **DAY).rating.warnings[0]
    checked = CURVES + 'P = H * LATE; N = INTDCOUNT(P, "EXCLUDE"); COST = P.TOTAL + G.TOTAL;'
    assert not trial(checked, **DAY).rating.warnings


@pytest.mark.parametrize(
    ("expression", "cause"),
    rows("""
    B / H | division by zero
    H + REACTIVE | cannot combine readings in kWh and in kVArh
    H * INTDSCALE(H, "MIN15") | do not line up
    INTDBLOCKOP(H, "KVA", H) | needs kW and kVAr
    INTDBLOCKOP(H, "SUBTRAKT", H) | Did you mean SUBTRACT
    INTDSCALAROP(H * 1000000000000, "POW", 8) | too large
    INTDCREATEHANDLE('1970-01-02', '2099-01-01', 1) | steps
    INTDCREATEHANDLE('2025-01-01', '2025-01-01', 60) | add 23:59:59
    INTDSHIFTSTARTTIME(H, "STARTTIME", '2101-01-01') | 1970 to 2099
    INTDSETSTRING(H, "STATUSCODE", "??") | not a status code
    INTDVALUE(INTDSUBSET(H, '2025-01-01', '2025-01-02')) | no interval readings
    INTDROLLAVG(H + INTDSCALE(INTDSUBSET(W, 5, 8), "MIN30"), 2) | different lengths
    INTDROLLPEAK(H, 0) | 1 or more
    INTDJOIN(H, REACTIVE) | same unit
    INTDSMOOTH(W, "PATCH", H) | 24 or more intervals
    """),
)
def test_what_cannot_be_worked_out_stops_the_form_with_its_cause(value, expression, cause):
    with pytest.raises(RatingError, match=cause):
        value(expression, CURVES, **DAY)


def test_a_form_may_ask_that_any_interval_failure_stop_it(value):
    with pytest.raises(RatingError, match="cannot load THERM"):
        value("INTDLOAD(THERM)", "INTD_ERROR_STOP = 1;")


def test_every_interval_and_meter_value_function_is_called_by_a_test():
    here = Path(__file__).parent
    paths = [
        *here.glob("test_interval_*.py"),
        here / "test_meter_values.py",
        here / "test_functions.py",
    ]
    text = "".join(path.read_text() for path in paths)
    names = [each.name for each in BUILT_IN if each.name.startswith(("INTD", "MVLOAD"))]
    assert len(names) == 88
    assert [name for name in names if f"{name}(" not in text] == []


def test_a_schedule_can_follow_a_fixed_offset_in_place_of_the_bills_clock(bill):
    form = """
        TIME_OF_USE "DAY" PERIOD "FIRST" HOURS "00:00-01:00";
        TIME_OF_USE "DAY" PERIOD "REST";
        FIRST_HOUR = INTDTOUCURVE(INTDTOUZONE(INTDLOAD(KWH), "DAY", "UTC+10:00"), "FIRST");
        ALL FIRST_HOUR.TOTAL CHARGE 1 INTO $A;
    """

    lines = bill(form, days=("2025-06-01", "2025-06-02"), load=list(range(24)))

    assert list(lines.values()) == ["14.00"]


def test_a_trial_without_a_meter_has_no_named_channels(bill):
    form = 'H = INTDLOADNAMED(KWH, "E2"); $A = 1 + HASVALUE(H) + LEN(CHANNELNAMES(KWH));'

    assert list(bill(form, load=[1]).values()) == ["1.00"]
