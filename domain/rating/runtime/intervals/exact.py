"""Arrays of integers without a bound, in units of the finest place that a reading keeps."""

from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meterbook.domain.metering.series import SCALE_MAX, UNITS_MAX, Series
from meterbook.domain.rating.runtime.values import RunError

Wide = NDArray[Any]
UNIT: int = 10**SCALE_MAX
TOO_LARGE = "readings are too large to calculate with exactly: over 18 digits"


def wide(series: Series) -> Wide:
    widened: Wide = series.values.astype(object) * 10 ** (SCALE_MAX - series.scale)
    return widened


def units(number: Decimal) -> int:
    top, bottom = number.as_integer_ratio()
    return (2 * abs(top) * UNIT + bottom) // (2 * bottom) * (-1 if top < 0 else 1)


def repeated(number: Decimal, count: int) -> Wide:
    return np.full(count, units(number), object)


def narrowed(like: Series, values: Wide) -> Series:
    """The same intervals with other values, at the fewest places that hold them."""
    values = values.astype(object)
    common, dropped = int(np.gcd.reduce(values, initial=0)), 0
    while dropped < SCALE_MAX and not common % 10 ** (dropped + 1):
        dropped += 1
    values = values // 10**dropped
    if abs(values).max(initial=0) >= UNITS_MAX:
        raise RunError(TOO_LARGE)
    return replace(like, values=values.astype(np.int64), scale=SCALE_MAX - dropped)


def ratio(numerators: Wide, denominators: Wide | int) -> Wide:
    """Rounded half away from zero, and 0 where it divides by 0."""
    top = numerators.astype(object)
    bottom = np.broadcast_to(np.asarray(denominators, object), top.shape)
    size = (2 * abs(top) + abs(bottom)) // (2 * np.where(bottom == 0, 1, abs(bottom)))
    result: Wide = size * np.sign(top) * np.sign(bottom)
    return result


def window_sums(values: Wide, length: int) -> Wide:
    """Of each value and those just before it, `length` in all."""
    running = np.append(np.zeros(1, object), np.cumsum(values.astype(object)))
    sums: Wide = running[1:] - running[np.maximum(np.arange(1, len(running)) - length, 0)]
    return sums
