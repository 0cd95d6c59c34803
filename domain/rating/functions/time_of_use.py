"""Functions that sort a curve into the periods of a time-of-use schedule."""

import re
from collections.abc import Mapping
from decimal import Decimal
from functools import lru_cache

import numpy as np

from meterbook.domain.metering.curves import INTERVAL_SECONDS_MAX, by_time_of_use
from meterbook.domain.metering.series import Ints, Series, joined
from meterbook.domain.rating.functions.definition import Name, function
from meterbook.domain.rating.functions.interval_masks import selected
from meterbook.domain.rating.limits import READINGS_MADE_PER_STEP, READINGS_READ_PER_STEP
from meterbook.domain.rating.runtime.calendars import Schedule, named
from meterbook.domain.rating.runtime.intervals.curve import CALL_STEPS, Curve, pay
from meterbook.domain.rating.runtime.intervals.figures import figure_of
from meterbook.domain.rating.runtime.run import Run
from meterbook.domain.rating.runtime.values import Handle, RunError, Stem, Value, to_number
from meterbook.domain.values.number import ZERO, from_scaled, trimmed
from meterbook.domain.values.quantity import Quantity
from meterbook.domain.values.zone import (
    DAY_SECONDS,
    HOUR_SECONDS,
    instant,
    local_seconds,
    zone_named,
)

_CACHED_READINGS_MAX = 10_000
_PERIOD_STEPS = 10
_LONG_DAY_STEPS = 2
_QUICK_FIGURES = ("TOTAL", "ENERGY", "KW_MAXIMUM")
_FIGURES = "TOTAL, ENERGY, MAXIMUM, KW_MAXIMUM, MAXDATE, MINIMUM, AVERAGE, LF, HOURS or DAYS"
_OFFSET = re.compile(r"UTC[+-](0[0-9]|1[0-3]):[0-5][0-9]")
_AS_FOR_A_CURVE = re.compile(r"TOTAL|ENERGY|KW_MAXIMUM|AVERAGE|(MAXIMUM|MAXDATE)([1-9]|10)?")


class TimeOfUse(Handle):
    kind = "a time-of-use handle"

    def __init__(self, curve: Curve, indexes: Mapping[str, Ints]) -> None:
        self.gaps: TimeOfUse | None = None
        """The missing intervals, which count as time in a period."""
        self.curve = curve
        self.indexes = indexes
        """Which readings each period holds."""
        self._is_plain = curve.is_plain and curve.unit == "kWh"

    def part(self, period: str) -> Curve:
        whole = self.curve
        series = whole.series[named(self.indexes, period, "time-of-use period")]
        return Curve(f"{whole.name} in {period}", series, whole.unit, whole.is_rate)

    def quick_figure(self, run: Run, period: str, figure: str) -> Decimal | None:
        """The two figures that nearly every bill asks for, without cutting out the period."""
        curve, indexes = self.curve, self.indexes.get(period)
        if not self._is_plain or indexes is None or figure not in _QUICK_FIGURES:
            return None
        if figure != "KW_MAXIMUM" and run.own_part(curve.series) is not curve.series:
            return None
        if not len(indexes):
            return ZERO
        run.spend(len(indexes) // READINGS_READ_PER_STEP)
        series, name = curve.series, f"{curve.name} in {period}"
        values = series.values.take(indexes)
        if figure == "KW_MAXIMUM":
            best = indexes.item(values.argmax())
            value = from_scaled(series.values.item(best) * HOUR_SECONDS, series.scale)
            value, at = trimmed(value / (curve.step or 1)), instant(series.starts.item(best))
            run.note(Quantity(name=f"{name}, peak", value=value, unit=curve.rate_unit, at=at))
        else:
            value = from_scaled(int(np.add.reduce(values)), series.scale)
            run.note(Quantity(name=f"{name}, total", value=value, unit=curve.unit))
            return run.summed(value)
        return value


def _sorted_indexes(series: Series, schedule: Schedule, zone: str) -> dict[str, Ints]:
    numbered = series.with_values(np.arange(len(series)))
    return {
        name: part.values for name, part in by_time_of_use(numbered, schedule.map, zone).items()
    }


@lru_cache(maxsize=256)
def _regular_indexes(
    schedule: Schedule, zone: str, _rules: object, first: int, step: int, count: int
) -> dict[str, Ints]:
    """Cached, because every meter of a run has readings at the same times."""
    starts = first + step * np.arange(count)
    return _sorted_indexes(Series.of(starts, starts + step, starts), schedule, zone)


def _indexes(run: Run, curve: Curve, schedule: Schedule, zone: str) -> dict[str, Ints]:
    series, step, count = curve.series, curve.step, len(curve.series)
    run.spend(count // READINGS_MADE_PER_STEP + _PERIOD_STEPS * len(schedule.map.bands))
    if not step or step > INTERVAL_SECONDS_MAX:
        # Each longer reading is checked all through for a change of period.
        long = curve.lengths[curve.lengths > INTERVAL_SECONDS_MAX]
        run.spend(CALL_STEPS * len(long) + int(long.sum()) // DAY_SECONDS * _LONG_DAY_STEPS)
    if series.step and count <= _CACHED_READINGS_MAX:
        rules = run.zone if zone == run.inputs.zone else zone_named(zone)
        return _regular_indexes(schedule, zone, rules, series.starts.item(0), step, count)
    return _sorted_indexes(series, schedule, zone)


def _sort(run: Run, curve: Curve, name: str, holidays: str | None, zone: str = "") -> TimeOfUse:
    series, zone = curve.series, zone or run.inputs.zone
    if declared := run.calendars.declared(name, holidays):
        return TimeOfUse(curve, _indexes(run, curve, declared, zone))
    parts = run.calendars.schedules(
        name, holidays, series.span if len(series) else run.inputs.period
    )
    if len(parts) == 1:
        return TimeOfUse(curve, _indexes(run, curve, parts[0][1], zone))
    found: dict[str, list[Ints]] = {}
    for part, schedule in parts:
        first, end = series.starts.searchsorted(part.seconds).tolist()
        piece = Curve(curve.name, series[first:end], curve.unit)
        for period, indexes in _indexes(run, piece, schedule, zone).items():
            found.setdefault(period, []).append(indexes + first)
    return TimeOfUse(curve, {period: np.concatenate(each) for period, each in found.items()})


@function("INTDTOU", steps=300)
def sort_by_period(run: Run, curve: Curve, schedule: str, holidays: str | None = None) -> TimeOfUse:
    """Sort a curve into the periods of a schedule, by the time at which each interval starts."""
    return _with_gaps(run, curve, schedule, holidays, run.inputs.zone)


@function("INTDTOUZONE", steps=300)
def sort_by_offset(
    run: Run, curve: Curve, schedule: str, offset: str, holidays: str | None = None
) -> TimeOfUse:
    """As INTDTOU, by a clock that stays at an offset such as "UTC+10:00" all year."""
    if not _OFFSET.fullmatch(offset):
        raise RunError(f'"{offset[:40]}" is no offset. Write it as in "UTC+10:00".')
    return _with_gaps(run, curve, schedule, holidays, offset)


def _with_gaps(run: Run, curve: Curve, name: str, holidays: str | None, zone: str) -> TimeOfUse:
    curve.warn_if_incomplete(run)
    handle = _sort(run, curve, name, holidays, zone)
    if len(curve.missing):
        handle.gaps = _sort(run, Curve(curve.name, curve.missing, None), name, holidays, zone)
    return handle


@function("INTDTOUCURVE", steps=50)
def period_curve(run: Run, handle: TimeOfUse, tou_period: str) -> Curve:
    """The curve that was sorted, with 0 outside one time-of-use period."""
    curve = handle.curve
    starts = curve.series.starts[named(handle.indexes, tou_period, "time-of-use period")]
    return selected(run, curve, np.isin(curve.whole.starts, starts), "VALUE", tou_period, None)


@function("INTDTOUVALUE", steps=20)
def period_figure(run: Run, handle: TimeOfUse, tou_period: str, figure: str = "TOTAL") -> Value:
    """A figure of one time-of-use period, such as its ENERGY or KW_MAXIMUM."""
    period, figure = tou_period.strip().upper(), figure.strip().upper()
    if (quick := handle.quick_figure(run, period, figure)) is not None:
        return quick
    part = handle.part(period)
    series = part.series
    run.spend(len(series) // (10 * READINGS_MADE_PER_STEP))
    if _AS_FOR_A_CURVE.fullmatch(figure):
        return figure_of(run, part, figure)
    if figure == "MINIMUM":
        return figure_of(run, part, "MINIMUM_NZ")
    if figure == "LF":
        return to_number(figure_of(run, part, "LF")) * 100
    if handle.gaps and period in handle.gaps.indexes:
        series = joined([series, handle.gaps.part(period).series])
        pay(run, len(series))
    series = run.own_part(series)
    if figure == "HOURS":
        seconds = int((series.ends - series.starts).sum())
        return run.summed(Decimal((seconds + HOUR_SECONDS // 2) // HOUR_SECONDS))
    if figure == "DAYS":
        run.spend(len(series) // READINGS_MADE_PER_STEP)
        days = np.unique(local_seconds(series.starts, run.inputs.zone) // DAY_SECONDS)
        return run.summed(Decimal(len(days)))
    raise RunError(f'a time-of-use period has no "{figure[:40]}". Give {_FIGURES}.')


@function("INTDCREATETOUPERIOD", steps=300)
def period_mask(
    run: Run,
    curve: Curve,
    operation: str,
    schedule: str,
    tou_period: str,
    holidays: str | None = None,
) -> Curve:
    """A curve that is 0 outside a period: its MASK or VALUE, or their REVERSE_."""
    every = Curve(curve.name, curve.whole, curve.unit)
    inside = np.zeros(curve.count, bool)
    indexes = _sort(run, every, schedule, holidays).indexes
    inside[named(indexes, tou_period, "time-of-use period")] = True
    return selected(run, curve, inside, operation, tou_period)


def _deviation(run: Run, curve: Curve) -> Decimal:
    pay(run, len(curve.series))
    values, count = curve.series.values.astype(object), len(curve.series)
    if count < 2:
        return ZERO
    spread = count * int((values * values).sum()) - int(values.sum()) ** 2
    deviation = (Decimal(spread) / (count * (count - 1))).sqrt().scaleb(-curve.series.scale)
    return curve.noted(run, "standard deviation", trimmed(deviation), curve.unit)


@function("STDEV", steps=300)
def deviation(
    run: Run, curve: Curve, schedule: Name | None = None, holidays: Name | None = None
) -> Value:
    """The sample standard deviation of a curve; with a schedule, a stem of one for each period."""
    curve.warn_if_incomplete(run)
    if not schedule:
        return _deviation(run, curve)
    periods = _sort(run, curve, schedule, holidays)
    return Stem.of(**{name: _deviation(run, periods.part(name)) for name in periods.indexes})


@function("INTDTOURELEASE")
def release_periods(handle: TimeOfUse) -> int:
    """Gives 0. A run frees its handles by itself."""
    return 0
