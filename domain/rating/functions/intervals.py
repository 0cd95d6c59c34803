"""Interval data functions: loading a curve, reading figures from it, and cutting it."""

from datetime import datetime
from decimal import Decimal

import numpy as np

from meterbook.domain.rating.determinants import ENERGY_BEHIND
from meterbook.domain.rating.functions.definition import Name, function
from meterbook.domain.rating.limits import READINGS_MADE_PER_STEP, READINGS_READ_PER_STEP
from meterbook.domain.rating.runtime.curve import Curve, NoCurve, missing_intervals
from meterbook.domain.rating.runtime.run import Run
from meterbook.domain.rating.runtime.values import (
    Handle,
    RunError,
    Value,
    to_date,
    to_integer,
    to_text,
)
from meterbook.domain.values.zone import HOUR_SECONDS


@function("INTDLOAD", steps=10)
def load(run: Run, source: Name) -> Handle:
    """This period's readings behind a determinant. KW gives KWH's readings as demand."""
    if source not in run.loaded:
        run.loaded[source] = _loaded(run, source)
    return run.loaded[source]


def _loaded(run: Run, determinant: str) -> Handle:
    behind = ENERGY_BEHIND.get(determinant, determinant)
    series = run.inputs.curve(behind)
    if series is None or not len(series):
        reason = run.inputs.unavailable.get(behind)
        return NoCurve(f"{determinant} ({reason})" if reason else determinant)
    curve = Curve(determinant, series, run.unit(behind))
    run.spend(len(series) // READINGS_READ_PER_STEP)
    if behind == determinant:
        return curve
    run.spend(len(series) // READINGS_MADE_PER_STEP)
    return curve.as_rate()


@function("INTDVALUE")
def figure(run: Run, curve: Curve, attribute: str = "TOTAL", at: Value = None) -> Value:
    """A figure such as TOTAL, ENERGY, KW_MAXIMUM or MAXDATE. HANDLE.ATTRIBUTE is the same."""
    return curve.attribute(run, attribute, at)


@function("INTDCOUNT", steps=30)
def count(run: Run, curve: Curve, kind: str = "ALL") -> int:
    """Count intervals: ALL, INCLUDE (present), EXCLUDE (missing), NON_ZERO, HOURS or DAYS."""
    run.spend(len(curve.series) // READINGS_READ_PER_STEP)
    used = curve.lengths[curve.series.values != 0]
    hours, rest = divmod(int(used.sum()), HOUR_SECONDS)
    hours += bool(rest) and rest >= 2 * int(used.min())
    counts = {
        "ALL": len(curve.series) + missing_intervals(curve),
        "INCLUDE": len(curve.series),
        "EXCLUDE": missing_intervals(curve),
        "NON_ZERO": len(used),
        "HOURS": hours,
        "DAYS": (hours + 12) // 24,
    }
    if kind.upper() not in counts:
        raise RunError(f'INTDCOUNT counts one of {", ".join(counts)}, not "{kind[:40]}"')
    return counts[kind.upper()]


@function("INTDSUBSET")
def subset(run: Run, curve: Curve, first: Value, last: Value) -> Curve:
    """The intervals from one date or index to another, both included."""
    if isinstance(first, Decimal) and isinstance(last, Decimal):
        start, stop = max(to_integer(first), 1) - 1, max(to_integer(last), 0)
    elif isinstance(first, datetime | str) and isinstance(last, datetime | str):
        since, until = (int(to_date(edge, run.zone).timestamp()) for edge in (first, last))
        start = int(np.searchsorted(curve.series.starts, since))
        stop = int(np.searchsorted(curve.series.ends, until + 1, "right"))
    else:
        raise RunError("INTDSUBSET needs two dates or two indexes")
    how = f"from {to_text(first)} to {to_text(last)}"
    return curve.derived(run, curve.series[start:stop], how)


@function("INTDRELEASE")
def release(curve: Handle) -> int:
    """Gives 0. A run frees its curves by itself."""
    return 0
