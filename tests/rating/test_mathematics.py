"""Expected values come from the C library, from exact identities and from known constants."""

import math
from decimal import Decimal

import pytest

from meterbook.domain.rating.contract import RatingError

PI = "3.1415926535897932384626433832795028842"
DEFINITIONS = {
    **{name.upper(): getattr(math, name) for name in ("sin", "cos", "tan", "atan")},
    **{name.upper(): getattr(math, name) for name in ("sinh", "cosh", "tanh")},
    "COSECANT": lambda x: 1 / math.sin(x),
    "SECANT": lambda x: 1 / math.cos(x),
    "COTANGENT": lambda x: 1 / math.tan(x),
    "ASIN": lambda x: math.asin(x) if abs(x) <= 1 else 0,
    "ACOS": lambda x: math.acos(x) if abs(x) <= 1 else 0,
    "FREXPM": lambda x: math.frexp(x)[0],
    "FREXPN": lambda x: math.frexp(x)[1],
}
# Each is exact in binary, so the C library is given the same number.
ARGUMENTS = (2**-30, 0.09375, 0.5, 0.875, 1, 2, 3.25, 4.75, 6.5, 44, 200)


@pytest.mark.parametrize("name", DEFINITIONS)
def test_a_function_agrees_with_the_c_library_in_every_quadrant(value, name):
    for x in (*ARGUMENTS, *(-each for each in ARGUMENTS)):
        found = float(value(f"{name}({Decimal(x):f})"))
        assert found == pytest.approx(DEFINITIONS[name](x), rel=1e-14, abs=0)


@pytest.mark.parametrize("y", [-3, 0, 2])
@pytest.mark.parametrize("x", [-5, 0, 1])
def test_atan2_takes_its_quadrant_from_both_signs(value, y, x):
    assert float(value(f"ATAN2({y}, {x})")) == pytest.approx(math.atan2(y, x), rel=1e-15)


def test_a_huge_angle_loses_no_digits_to_its_whole_turns(value):
    assert float(value(f"SIN({2**120})")) == pytest.approx(math.sin(2.0**120), rel=1e-15)


@pytest.mark.parametrize(
    ("expression", "result"),
    [
        ("ACOS(-1)", PI),
        ("ATAN2(0, -1)", PI),
        ("ROUND(SIN(ASIN(0.6)), 36) + ROUND(COS(ASIN(0.6)), 36)", "1.4"),
        ("ROUND(TAN(ACOS(0.8)), 36)", "0.75"),
        ("ROUND(SINH(LOG(2)), 36) + ROUND(COSH(LOG(4)), 36) + ROUND(TANH(LOG(3)), 36)", "3.675"),
        ("COS(0) + SECANT(0) + COSH(0) + SIN(0) + TAN(0) + SINH(0) + TANH(0) + ACOS(1)", "3"),
        ("COSECANT(0) + COTANGENT(0) + FREXPM(0) + FREXPN(0)", "0"),
        ("SINH(711) + COSH(-1000000000) + EXP(710) + EXP(-709)", "0"),
        ("TANH(-1000000000)", "-1"),
        ("FREXPM(0.1) + FREXPN(0.1)", "-2.2"),
        ("DIVQUOT(BILL_PERIOD, 16) * 100 + FMOD(BILL_PERIOD, 16)", "202506"),
        ("DIVREM('2024-12-31', 16)", "12"),
        ("BITAND(6.6, 2.5) + BITAND(-1, 1)", "3"),
        ("ROUNDINT(1249.5, -2) + ROUNDINT(0.125, 2)", "1200.13"),
        ("MAXN(0, 1, 2) + LOG10(-1) + DIVQUOT(1, 0.4)", "0"),
    ],
)
def test_a_result_is_right_to_the_last_digit(value, expression, result):
    assert value(expression) == result


@pytest.mark.parametrize(
    ("expression", "cause"), [("COSH(300)", "too large"), ("FMOD(BILL_START, 7)", "by 16 only")]
)
def test_a_result_that_cannot_be_given_is_an_error(value, expression, cause):
    with pytest.raises(RatingError, match=cause):
        value(expression)
