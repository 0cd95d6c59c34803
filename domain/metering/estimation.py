"""Fills gaps: short ones by interpolation, longer ones from like days."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from meterbook.domain.metering.curves import INTERVAL_SECONDS_MAX
from meterbook.domain.metering.series import Ints, Quality, Series, joined, multiplied
from meterbook.domain.metering.validation import ValidationProfile
from meterbook.domain.values.period import Period
from meterbook.domain.values.zone import DAY_SECONDS, local_seconds

LOOK_DAYS = 28
"""How far to either side like days are sought."""
_SCALE_MIN = 3
_SAME_WEEKDAY = [sign * 7 * weeks for weeks in range(1, 5) for sign in (-1, 1)]
_NEARBY = [sign * days for days in range(1, 15) for sign in (-1, 1) if days % 7]


@dataclass(frozen=True)
class Estimate:
    series: Series
    method: str


def fill_gaps(
    known: Series, period: Period, limits: ValidationProfile, zone: str, may_extend: bool
) -> list[Estimate]:
    """Estimates for every gap in a period, or for none if any of them is beyond the limits.

    `known` reaches LOOK_DAYS beyond the period. `may_extend` allows a gap with nothing after it.
    """
    gaps = known.gaps(period)
    measured = known[known.quality != Quality.ESTIMATED].rescaled(_SCALE_MIN)
    start, end = period.seconds
    lacking = sum(last - first for first, last in (gap.seconds for gap in gaps))
    if not len(measured) or lacking * 100 > (end - start) * limits.estimated_percent_max:
        return []
    by_method: dict[str, list[Series]] = {}
    for gap in gaps:
        estimate = _filled(measured, gap, limits, zone, may_extend)
        if estimate is None:
            return []
        by_method.setdefault(estimate.method, []).append(estimate.series)
    return [Estimate(joined(parts), method) for method, parts in by_method.items()]


def _filled(
    measured: Series, gap: Period, limits: ValidationProfile, zone: str, may_extend: bool
) -> Estimate | None:
    start, end = gap.seconds
    index = int(measured.starts.searchsorted(start))
    sides = measured[max(index - 1, 0) : index + 1]
    # The whole outage counts, also what lies outside the period.
    began = int(measured.ends[index - 1]) if index else None
    ended = int(measured.starts[index]) if index < len(measured) else end if may_extend else None
    if began is None or ended is None or ended - began > limits.gap_days_max * DAY_SECONDS:
        return None
    step = int(sides.ends[0] - sides.starts[0])
    if step > INTERVAL_SECONDS_MAX:
        used, lasted = sum(sides.values.tolist()), int((sides.ends - sides.starts).sum())
        value = multiplied(np.array([used]), end - start, lasted)
        return _estimate(
            np.array([start]), np.array([end]), value, measured, "the neighbours' rate"
        )
    starts = np.arange(start, end, step)
    ends = np.minimum(starts + step, end)
    if len(sides) == 2 and ended - began <= limits.interpolate_minutes_max * 60:
        values = np.array(list(_interpolated(sides, starts, ends)), np.int64)
        return _estimate(starts, ends, values, measured, "interpolation")
    like = _from_like_days(measured, starts, ends, limits.like_days, zone)
    return None if like is None else _estimate(starts, ends, like, measured, "like days")


def _estimate(starts: Ints, ends: Ints, values: Ints, measured: Series, method: str) -> Estimate:
    return Estimate(Series.of(starts, ends, values, measured.scale, Quality.ESTIMATED), method)


def _interpolated(sides: Series, starts: Ints, ends: Ints) -> Iterator[int]:
    """A straight line between the rates at the middles of the readings on either side."""
    (first, first_rate), (last, last_rate) = (
        (Fraction(int(start + end), 2), Fraction(int(value), int(end - start)))
        for start, end, value in zip(sides.starts, sides.ends, sides.values, strict=True)
    )
    for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
        along = (Fraction(start + end, 2) - first) / (last - first)
        yield int(((first_rate + (last_rate - first_rate) * along) * (end - start) * 2 + 1) // 2)


def _from_like_days(
    measured: Series, starts: Ints, ends: Ints, count: int, zone: str
) -> Ints | None:
    """The mean of the same local time on the nearest days of the most alike kind that has any."""
    clock = local_seconds(measured.starts, zone)
    order = clock.argsort(kind="stable")
    wanted = local_seconds(starts, zone)
    totals, found = np.zeros(len(starts), object), np.zeros(len(starts), np.int64)
    for shifts, same_kind in ((_SAME_WEEKDAY, False), (_NEARBY, True), (_NEARBY, False)):
        sought = wanted + np.array(shifts)[:, None] * DAY_SECONDS
        twin = order[clock[order].searchsorted(sought).clip(max=len(order) - 1)]
        usable = (clock[twin] == sought) & (
            (measured.ends - measured.starts)[twin] == ends - starts
        )
        if same_kind:
            usable &= _is_weekend(sought) == _is_weekend(wanted)
        usable &= (usable.cumsum(axis=0) <= count) & (found == 0)
        totals += (measured.values[twin] * usable).astype(object).sum(axis=0)
        found += usable.sum(axis=0)
    if not found.all():
        return None
    means: Ints = ((2 * totals + found) // (2 * found)).astype(np.int64)
    return means


def _is_weekend(clock: Ints) -> Ints:
    weekday: Ints = (clock // DAY_SECONDS + 3) % 7 // 5  # 1 January 1970 was a Thursday.
    return weekday
