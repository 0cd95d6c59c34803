"""INTDSCALE: a curve at another interval length."""

import re
from dataclasses import replace

import numpy as np

from meterbook.domain.metering.curves import in_windows
from meterbook.domain.metering.series import SCALE_MAX, UNITS_MAX, Ints, Series, multiplied
from meterbook.domain.rating.functions.definition import function
from meterbook.domain.rating.runtime.curve import Curve, pay
from meterbook.domain.rating.runtime.intervals.exact import TOO_LARGE, ratio
from meterbook.domain.rating.runtime.intervals.status import MISSING, PARTLY_MISSING, Flags
from meterbook.domain.rating.runtime.run import Run
from meterbook.domain.rating.runtime.values import RunError
from meterbook.domain.values.zone import DAY_SECONDS, HOUR_SECONDS, local_seconds

_SECONDS = {"MIN15": 900, "MIN30": 1800, "HOUR": HOUR_SECONDS}
_MONTHS = {"MONTH": 1, "QUARTER": 3, "YEAR": 12}
_CALENDAR = ("DAY", "WEEK", *_MONTHS)
_RANKED = re.compile(r"(MAXIMUM|HOUR_MAXIMUM)([1-9]|10)?")
_METHODS = (
    "TOTAL, HOUR_TOTAL, IPH_TOTAL, MAXIMUM, HOUR_MAXIMUM, IPH_MAXIMUM, MINIMUM, MINIMUM_NZ, "
    "AVERAGE, AVERAGE_NZ, LF, HOURS or MAXDATE"
)


@function("INTDSCALE", steps=200)
def scale(run: Run, curve: Curve, period: str, method: str | None = None) -> Curve:
    """A curve by MIN15, MIN30, HOUR, DAY, WEEK, MONTH, QUARTER, YEAR or seconds up to 3600."""
    return rescaled(run, curve, period.strip().upper(), method)


def rescaled(run: Run, curve: Curve, period: str, method: str | None) -> Curve:
    """A new interval that lacks some readings has the status 7, and one that lacks all, 9."""
    method = (method or _usual_method(curve)).strip().upper()
    pay(run, curve.count)
    seconds = None if period in _CALENDAR else _seconds(period)
    if not curve.count:
        return curve
    whole = _split(run, curve, seconds) if seconds else curve.whole
    if seconds:
        firsts = whole.starts.searchsorted(in_windows(whole, seconds, run.inputs.zone).starts)
    else:
        firsts = np.flatnonzero(np.diff(_calendar_keys(whole, period, run.inputs.zone), prepend=-1))
    windows, present = whole.grouped(firsts), whole[whole.quality != MISSING]
    how = f"by {f'{seconds} s' if seconds else period.lower()}"
    if not len(present):
        return curve.remade(run, windows, how)
    window = windows.ends.searchsorted(present.starts, "right")
    firsts = np.flatnonzero(np.diff(window, prepend=-1))
    result = _aggregated(
        replace(curve, series=present), firsts, method.replace("MAXDATE", "MAXIMUM")
    )
    own = windows[window[firsts]]
    quality = np.where(own.quality == MISSING, PARTLY_MISSING, own.quality)
    series = replace(result.series, starts=own.starts, ends=own.ends, quality=quality)
    moments = None
    if ranked := re.fullmatch(r"MAXDATE([1-9]|10)?", method):
        moments = present.starts[_ranking(present.values, firsts, int(ranked[1] or 1))[0]]
    changes = {"unit": result.unit, "is_rate": result.is_rate, "moments": moments}
    return curve.remade(
        run, windows.with_values(windows.values * 0).overlaid(series), how, **changes
    )


def _usual_method(curve: Curve) -> str:
    return "MAXIMUM" if curve.is_mask else "AVERAGE" if curve.is_rate else "TOTAL"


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


def _split(run: Run, curve: Curve, seconds: int) -> Series:
    """Cut readings into equal pieces that fit the new intervals. Quantities are shared out."""
    series = curve.whole
    piece = np.gcd(series.ends - series.starts, seconds)
    counts = (series.ends - series.starts) // piece
    if (counts == 1).all():
        return series
    pay(run, int(counts.sum()))
    is_shared = not (curve.is_rate or curve.is_mask)
    series = series.rescaled(SCALE_MAX) if is_shared else series
    whole = np.repeat(np.arange(len(series)), counts)
    place = np.arange(len(whole)) - (np.cumsum(counts) - counts)[whole]
    values = series.values[whole]
    if is_shared:
        each, rest = np.divmod(values, counts[whole])
        values = each + (place < rest)
    starts = series.starts[whole] + place * piece[whole]
    return Series(starts, starts + piece[whole], values, series.quality[whole], series.scale)


def _ratio(numerators: Ints, factor: Ints | int, denominators: Ints | int) -> Ints:
    """numerators * factor / denominators, half away from zero, and 0 where that divides by 0."""
    size = ratio(numerators.astype(object) * np.asarray(factor).astype(object), denominators)
    if abs(size).max() >= UNITS_MAX:
        raise RunError(TOO_LARGE)
    return size.astype(np.int64)


def _aggregated(curve: Curve, firsts: Ints, method: str) -> Curve:
    if method == "HOUR_TOTAL" and curve.is_rate:
        curve = curve.as_quantity()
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
        raise RunError(f'"{method[:40]}" is no way to scale. Give {_METHODS}.')
    at, is_there = _ranking(values, firsts, int(ranked[2] or 1))
    return np.where(is_there, values[at], 0)


def _ranking(values: Ints, firsts: Ints, rank: int) -> tuple[Ints, Flags]:
    """The index of each group's value of a rank from the top, and whether it has so many."""
    counts = np.diff(firsts, append=len(values))
    descending = np.lexsort((-values, np.repeat(firsts, counts)))
    return descending[firsts + np.minimum(rank, counts) - 1], rank <= counts
