"""INTDSCALE: a curve at another interval length."""

import re
from dataclasses import replace

import numpy as np

from meterbook.domain.metering.curves import in_windows
from meterbook.domain.metering.series import SCALE_MAX, UNITS_MAX, Ints, Series, multiplied
from meterbook.domain.rating.functions.definition import function
from meterbook.domain.rating.limits import READINGS_MADE_PER_STEP
from meterbook.domain.rating.runtime.curve import Curve
from meterbook.domain.rating.runtime.run import Run
from meterbook.domain.rating.runtime.values import RunError
from meterbook.domain.values.zone import DAY_SECONDS, HOUR_SECONDS, local_seconds

_SECONDS = {"MIN15": 900, "MIN30": 1800, "HOUR": HOUR_SECONDS}
_MONTHS = {"MONTH": 1, "QUARTER": 3, "YEAR": 12}
_CALENDAR = ("DAY", "WEEK", *_MONTHS)
_RANKED = re.compile(r"(MAXIMUM|HOUR_MAXIMUM)([1-9]|10)?")
_METHODS = (
    "TOTAL, HOUR_TOTAL, IPH_TOTAL, MAXIMUM, HOUR_MAXIMUM, IPH_MAXIMUM, MINIMUM, MINIMUM_NZ, "
    "AVERAGE, AVERAGE_NZ, LF or HOURS"
)


@function("INTDSCALE", steps=200)
def scale(run: Run, curve: Curve, period: str, method: str | None = None) -> Curve:
    """A curve by MIN15, MIN30, HOUR, DAY, WEEK, MONTH, QUARTER, YEAR or seconds up to 3600."""
    period = period.strip().upper()
    method = (method or ("AVERAGE" if curve.is_rate else "TOTAL")).strip().upper()
    run.spend(len(curve.series) // READINGS_MADE_PER_STEP)
    seconds = None if period in _CALENDAR else _seconds(period)
    if not len(curve.series):
        return curve
    if seconds:
        curve = _split(run, curve, seconds)
        windows = in_windows(curve.series, seconds, run.inputs.zone)
        firsts = curve.series.starts.searchsorted(windows.starts)
    else:
        keys = _calendar_keys(curve.series, period, run.inputs.zone)
        firsts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
    result = _aggregated(curve, firsts, method)
    return result.derived(run, result.series, f"by {f'{seconds} s' if seconds else period.lower()}")


def _seconds(period: str) -> int:
    seconds = int(period) if re.fullmatch(r"[0-9]{1,4}", period) else _SECONDS.get(period, 0)
    if not 1 <= seconds <= HOUR_SECONDS or DAY_SECONDS % seconds:
        names = ", ".join([*_SECONDS, *_CALENDAR])
        raise RunError(
            f'cannot scale to "{period[:40]}". Give {names}, or seconds that divide a day.'
        )
    return seconds


def _calendar_keys(series: Series, period: str, zone: str) -> Ints:
    days = local_seconds(series.starts, zone) // DAY_SECONDS
    if period in _MONTHS:
        months = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
        return months // _MONTHS[period]
    return days if period == "DAY" else (days + 4) // 7  # 1 January 1970 was a Thursday.


def _split(run: Run, curve: Curve, seconds: int) -> Curve:
    """Cut readings into equal pieces that fit the new intervals. Quantities are shared out."""
    piece = np.gcd(curve.lengths, seconds)
    counts = curve.lengths // piece
    if (counts == 1).all():
        return curve
    run.spend(int(counts.sum()) // READINGS_MADE_PER_STEP)
    series = curve.series if curve.is_rate else _finest(curve.series)
    whole = np.repeat(np.arange(len(series)), counts)
    place = np.arange(len(whole)) - (np.cumsum(counts) - counts)[whole]
    values = series.values[whole]
    if not curve.is_rate:
        each, rest = np.divmod(values, counts[whole])
        values = each + (place < rest)
    starts = series.starts[whole] + place * piece[whole]
    pieces = Series(starts, starts + piece[whole], values, series.quality[whole], series.scale)
    return replace(curve, series=pieces)


def _finest(series: Series) -> Series:
    return series.rescaled(SCALE_MAX)


def _ratio(numerators: Ints, factor: Ints | int, denominators: Ints | int) -> Ints:
    """numerators * factor / denominators, half away from zero, and 0 where that divides by 0."""
    top = numerators.astype(object) * np.asarray(factor).astype(object)
    bottom = np.broadcast_to(denominators, top.shape).astype(object)
    size = (2 * abs(top) + abs(bottom)) // (2 * np.where(bottom == 0, 1, abs(bottom)))
    if size.max() >= UNITS_MAX:
        raise RunError("readings are too large to calculate with exactly: over 18 digits")
    result: Ints = (size * np.sign(top) * np.sign(bottom)).astype(np.int64)
    return result


def _aggregated(curve: Curve, firsts: Ints, method: str) -> Curve:
    if method == "HOUR_TOTAL" and curve.is_rate:
        curve = Curve(curve.name, curve.by_length(per_hour=False), curve.quantity_unit)
    if method.startswith(("HOUR_MAXIMUM", "IPH_MAXIMUM")) and not curve.is_rate:
        if method == "IPH_MAXIMUM":
            peaks = _aggregated(curve.as_rate(), firsts, "MAXIMUM")
            return replace(curve, series=peaks.by_length(per_hour=False))
        curve = curve.as_rate()
    if method == "IPH_TOTAL" and curve.is_rate:
        return _aggregated(curve, firsts, "HOUR_TOTAL").as_rate()
    totals = curve.series.grouped(firsts)
    if method in ("TOTAL", "HOUR_TOTAL", "IPH_TOTAL"):
        return replace(curve, series=totals)
    if method in ("AVERAGE", "AVERAGE_NZ", "LF", "HOURS"):
        series = replace(totals, values=_mean(curve, totals, firsts, method), scale=SCALE_MAX)
        unit = {"LF": None, "HOURS": "hour"}.get(method, curve.unit)
        return Curve(curve.name, series, unit, curve.is_rate and unit == curve.unit)
    return replace(curve, series=totals.with_values(_extreme(curve.series.values, firsts, method)))


def _mean(curve: Curve, totals: Series, firsts: Ints, method: str) -> Ints:
    """At the finest scale."""
    values = curve.series.values
    counts = np.diff(firsts, append=len(values))
    if method == "HOURS":
        used = np.add.reduceat(np.where(values != 0, curve.lengths, 0), firsts)
        return _ratio(used, 10**SCALE_MAX, HOUR_SECONDS)
    if method == "LF":
        highest = np.maximum.reduceat(values, firsts)
        multiplied(highest, int(counts.max()))  # Refuses a product that would overflow.
        return _ratio(totals.values, 10**SCALE_MAX, highest * counts)
    if method == "AVERAGE_NZ":
        counts = np.add.reduceat((values != 0).astype(np.int64), firsts)
    return _ratio(totals.values, 10 ** (SCALE_MAX - totals.scale), counts)


def _extreme(values: Ints, firsts: Ints, method: str) -> Ints:
    if method == "MINIMUM":
        return np.minimum.reduceat(values, firsts)
    if method == "MINIMUM_NZ":
        lowest = np.minimum.reduceat(np.where(values == 0, UNITS_MAX, values), firsts)
        return np.where(lowest == UNITS_MAX, 0, lowest)
    ranked = _RANKED.fullmatch(method.removeprefix("IPH_"))
    if not ranked:
        raise RunError(f'scaling by "{method[:40]}" is not supported. Give {_METHODS}.')
    counts = np.diff(firsts, append=len(values))
    descending = values[np.lexsort((-values, np.repeat(firsts, counts)))]
    skipped = int(ranked[2] or 1) - 1
    return np.where(skipped < counts, descending[np.minimum(firsts + skipped, len(values) - 1)], 0)
