"""The math functions of the language, on whole arrays of values."""

from collections.abc import Callable
from math import isqrt
from typing import Any

import numpy as np

from meterbook.domain.metering.series import SCALE_MAX, UNITS_MAX
from meterbook.domain.rating.runtime.intervals.exact import TOO_LARGE, UNIT, Wide, ratio
from meterbook.domain.rating.runtime.values import RunError

Operation = Callable[[Wide, Wide], Wide]
_FLOAT_DIGITS = 12
_EXACT_POWERS = range(9)
_floor_root = np.frompyfunc(isqrt, 1, 1)


def _root(squares: Wide) -> Wide:
    """Rounded half up. What is negative gives 0."""
    root: Wide = (_floor_root(4 * np.maximum(squares, 0)) + 1) // 2
    return root


def _quotient(a: Wide, b: Wide) -> Wide:
    if ((b == 0) & (a != 0)).any():
        raise RunError("division by zero")
    return ratio(a * UNIT, b)


def _truncated(a: Wide, b: Wide) -> Wide:
    result: Wide = abs(a) // np.where(b == 0, 1, abs(b)) * np.sign(a) * np.sign(b)
    return result


def _remainder(a: Wide, b: Wide) -> Wide:
    return np.where(b == 0, 0, a - _truncated(a, b) * b)


def _whole(values: Wide) -> Wide:
    return ratio(values, UNIT)


def _place_value(places: Wide) -> Wide:
    step: Wide = 10 ** (SCALE_MAX - np.clip(_whole(places), -40, SCALE_MAX))
    return step


def _to_multiple(a: Wide, step: Wide) -> Wide:
    return np.where(step == 0, a, ratio(a, step) * step)


def _floor(a: Wide, places: Wide) -> Wide:
    floor: Wide = a - a % _place_value(places)
    return floor


def _carried(a: Wide, places: Wide) -> Wide:
    """Rounding the running total is the same as carrying each remainder forward."""
    step = _place_value(places)
    return np.diff((2 * np.cumsum(a) + step) // (2 * step) * step, prepend=0)


def _approximate(function: Callable[..., Any]) -> Operation:
    """For what has no exact result. Where it is undefined or overflows, it gives 0."""

    def operation(a: Wide, b: Wide) -> Wide:
        with np.errstate(all="ignore"):
            found = function(a.astype(float) / UNIT, b.astype(float) / UNIT)
        found = np.where(np.isfinite(found), found, 0)
        if (abs(found) >= UNITS_MAX).any():
            raise RunError(TOO_LARGE)
        # The last digits of a float differ between machines, so they are dropped.
        digits = np.floor(np.log10(np.maximum(abs(found), 1))).astype(np.int64) + 1
        places = np.minimum(_FLOAT_DIGITS - digits, SCALE_MAX)
        kept = np.rint(found * 10.0**places).astype(np.int64).astype(object)
        result: Wide = kept * 10 ** (SCALE_MAX - places).astype(object)
        return result

    return operation


def _of_one(function: Callable[..., Any]) -> Operation:
    return _approximate(lambda a, _: function(a))


def _power(a: Wide, b: Wide) -> Wide:
    exponent, fraction = divmod(int(b[0]), UNIT)
    if fraction or exponent not in _EXACT_POWERS or (b != b[0]).any():
        return _approximate(np.power)(a, b)
    return ratio(a**exponent * UNIT, UNIT**exponent)


def _power_factor(reactive: Wide, real: Wide) -> Wide:
    return ratio(abs(real) * UNIT * UNIT, _root((real * real + reactive * reactive) * UNIT * UNIT))


def _ranked(a: Wide, ranks: Wide) -> Wide:
    rank = int(_whole(ranks)[0])
    return np.full(len(a), np.sort(a)[-rank] if 1 <= rank <= len(a) else 0, object)


def _normalized(peak: int) -> Operation:
    return lambda a, _: ratio(a * peak * UNIT, a.max())


ON_PAIRS: dict[str, Operation] = {
    **dict.fromkeys(("ADD", "TOTAL"), np.add),
    "SUBTRACT": np.subtract,
    "MULTIPLY": lambda a, b: ratio(a * b, UNIT),
    "DIVIDE_BY": _quotient,
    **dict.fromkeys(("MAXIMUM", "MAX"), np.maximum),
    **dict.fromkeys(("MINIMUM", "MIN"), np.minimum),
    "MINNZ": lambda a, b: np.where((a == 0) | (b == 0), a + b, np.minimum(a, b)),
    "DIVQUOT": lambda a, b: _truncated(_whole(a), _whole(b)) * UNIT,
    "DIVREM": lambda a, b: _remainder(_whole(a), _whole(b)) * UNIT,
    "FMOD": _remainder,
    "POW": _power,
    "ATAN2": _approximate(np.arctan2),
    **dict.fromkeys(("KVA", "KVAH"), lambda a, b: _root(a * a + b * b)),
    **dict.fromkeys(("IKVA", "IKVAH"), lambda a, b: np.where(a < 0, 0, _root(a * a - b * b))),
    "COMPVARHFROMKWKQ": lambda a, b: ratio((2 * a - b) * UNIT**2, isqrt(3 * UNIT**4)),
    "POWERFACTOR": _power_factor,
}
"""For two curves, or for a curve and a number. The arrays are never empty."""
WITH_A_NUMBER: dict[str, Operation] = {
    **ON_PAIRS,
    **dict.fromkeys(("ABSOLUTE", "FABS"), lambda a, _: abs(a)),
    **dict.fromkeys(("ROUND", "ROUNDINT"), lambda a, b: _to_multiple(a, _place_value(b))),
    "ROUND2VALUE": _to_multiple,
    "ROUND_AND_CARRY": _carried,
    "FLOOR": _floor,
    "CEIL": lambda a, b: -_floor(-a, b),
    "MODF": lambda a, _: np.sign(a) * (abs(a) % UNIT),
    "BITAND": lambda a, b: np.where((a < 0) | (b < 0), 0, _whole(a) & _whole(b)) * UNIT,
    "MAXN": _ranked,
    "SQROOT": lambda a, _: _root(a * UNIT),
    "NORMALIZE": _normalized(1),
    "NORM_100": _normalized(100),
    "FREXPM": _of_one(lambda a: np.frexp(a)[0]),
    "FREXPN": _of_one(lambda a: np.frexp(a)[1]),
    "COSECANT": _of_one(lambda a: 1 / np.sin(a)),
    "SECANT": _of_one(lambda a: 1 / np.cos(a)),
    "COTANGENT": _of_one(lambda a: 1 / np.tan(a)),
    **{f"A{name}": _of_one(getattr(np, f"arc{name.lower()}")) for name in ("COS", "SIN", "TAN")},
    **{
        name: _of_one(getattr(np, name.lower()))
        for name in ("COS", "COSH", "SIN", "SINH", "TAN", "TANH", "EXP", "LOG", "LOG10")
    },
}
