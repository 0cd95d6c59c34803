"""Arithmetic between two curves, or between a curve and a number."""

from collections.abc import Collection
from dataclasses import replace
from decimal import Decimal

import numpy as np

from meterbook.domain.metering.series import SCALE_MAX, Series, joined, summed
from meterbook.domain.rating.language.source import did_you_mean
from meterbook.domain.rating.runtime.intervals.attributes import AGGREGATE, aggregate_of
from meterbook.domain.rating.runtime.intervals.curve import Curve, pay
from meterbook.domain.rating.runtime.intervals.exact import UNIT, narrowed, repeated, wide
from meterbook.domain.rating.runtime.intervals.grid import blank, filled
from meterbook.domain.rating.runtime.intervals.operations import ON_PAIRS, WITH_A_NUMBER, Operation
from meterbook.domain.rating.runtime.intervals.pricing import (
    holds_usage,
    is_price,
    on_shared_intervals,
    priced,
)
from meterbook.domain.rating.runtime.intervals.status import MISSING, Flags
from meterbook.domain.rating.runtime.run import Run
from meterbook.domain.rating.runtime.values import Handle, RunError, Value, kind_of, to_number
from meterbook.domain.values.number import ONE

SUMS = ("ADD", "TOTAL", "SUBTRACT")
_LIKE_WITH_LIKE = (*SUMS, "MAXIMUM", "MAX", "MINIMUM", "MIN", "MINNZ")
_OF_SIGN = {"+": "ADD", "-": "SUBTRACT", "*": "MULTIPLY", "/": "DIVIDE_BY"}
_SIGNS = {name: sign for sign, name in _OF_SIGN.items()}
_THIRD_SIDE = {"KVA": "kVA", "kW": "kVAr", "kVAr": "kW"}


def operation_named(given: str, known: Collection[str]) -> str:
    if (name := given.strip().upper()) not in known:
        raise RunError(f'there is no operation "{given[:40]}". {did_you_mean(name, known)}'.strip())
    return name


def calculated(run: Run, sign: str, left: Value, right: Value) -> Curve:
    """The operators + - * /."""
    name = _OF_SIGN[sign]
    if isinstance(left, Curve) and isinstance(right, Curve):
        return combined(run, left, name, right)
    if isinstance(left, Curve) and not isinstance(right, Handle):
        return with_number(run, left, name, to_number(right))
    if isinstance(left, Handle) or not isinstance(right, Curve):
        raise RunError(f"cannot work out {kind_of(left)} {sign} {kind_of(right)}")
    number = to_number(left)
    if sign in "+*":
        return with_number(run, right, name, number)
    series = _applied(run, lambda a, b: ON_PAIRS[name](b, a), right.series, number)
    return replace(right, name=f"{number:.6g} {sign}").derived(run, series, right.name)


def with_number(run: Run, curve: Curve, name: str, number: Decimal) -> Curve:
    if name in SUMS and not number:
        return curve
    if name == "DIVIDE_BY" and not number:
        raise RunError("division by zero")
    how = f"{_SIGNS.get(name, name.lower())} {number:.6g}"
    if name not in ("MULTIPLY", "DIVIDE_BY"):
        return curve.derived(run, _applied(run, WITH_A_NUMBER[name], curve.series, number), how)
    if name == "MULTIPLY":
        return curve.derived(run, curve.series.times(number), how).totalling(curve.total * number)
    return curve.derived(run, curve.series.times(ONE / number), how).totalling(curve.total / number)


def _applied(run: Run, operation: Operation, series: Series, number: Decimal) -> Series:
    if not len(series):
        return series
    pay(run, len(series))
    return narrowed(series, operation(wide(series), repeated(number, len(series))))


def combined(
    run: Run, first: Curve, name: str, second: Curve, *, by_time: bool = True, appends: bool = False
) -> Curve:
    """An interval that is missing in either is missing in the result."""
    if by_time and (is_price(first) or is_price(second)):
        other, price = (first, second) if is_price(second) else (second, first)
        if not holds_usage(other):
            first, second = on_shared_intervals(first, second)
        elif name == "MULTIPLY":
            return priced(run, other, price)
    unit, is_rate = _unit(first, name, second)
    pay(run, max(first.count, second.count))
    if by_time:
        mine, theirs, alone = _by_time(run, first, name, second, appends)
    else:
        mine, theirs, alone = _by_index(first.whole, second.whole)
    a, b = wide(mine), wide(theirs)
    quality = np.maximum(mine.quality, theirs.quality)
    if name in _LIKE_WITH_LIKE:
        a, b = (a, b) if name in SUMS else (np.where(alone, a + b, a), np.where(alone, a + b, b))
    else:
        quality[alone] = MISSING
    known, values = quality != MISSING, np.zeros(len(a), object)
    if known.any():
        values[known] = ON_PAIRS[name](a[known], b[known])
    are_masks = first.is_mask and second.is_mask
    whole = narrowed(replace(mine, quality=quality), values)
    if are_masks and name in SUMS:
        whole = whole.with_values(whole.values.clip(0, 1))
    lacks = first.unchecked_lack(run) or second.unchecked_lack(run)
    for own, values, other in ((first, a, second), (second, b, first)):
        # Usage that goes missing only for want of the other curve would drop out unseen.
        is_usage = own.unit and (own is first or name in _LIKE_WITH_LIKE or not first.unit)
        is_counted = ("missing counted", other.lacks) in run.kept and not alone.any()
        if is_usage and not (lacks or is_counted) and values[~known].any():
            lacks = other.name
    if name not in _LIKE_WITH_LIKE and (alone & mine.overlapped_by(first.whole)).any():
        lacks = lacks or second.name
    facts = {**first.facts, "ORIGIN": "C", AGGREGATE: _aggregate(first, name, second)}
    result = first.remade(
        run,
        filled(run, whole),
        f"{_SIGNS.get(name, name.lower())} {second.name}",
        unit=unit,
        is_rate=is_rate,
        is_mask=are_masks or (name == "DIVIDE_BY" and unit is None),
        lacks=lacks,
        facts={key: each for key, each in facts.items() if each != "" or key != AGGREGATE},
    )
    if name != "MULTIPLY" or mine.scale + theirs.scale <= SCALE_MAX:
        return result
    return result.totalling(Decimal(int((a[known] * b[known]).sum())) / UNIT**2)


def _aggregate(first: Curve, name: str, second: Curve) -> str:
    """Of a result with no unit. An amount times a price is an amount; over another, a ratio."""
    own, other = aggregate_of(first), aggregate_of(second)
    if name in ("POWERFACTOR", "ATAN2") or (name == "DIVIDE_BY" and other == "T"):
        return "A"
    return "T" if "T" in (own, other) else own or other or ""


def _unit(first: Curve, name: str, second: Curve) -> tuple[str | None, bool]:
    if name in ("KVA", "KVAH", "IKVA", "IKVAH"):
        return _of_the_power_triangle(first, name, second)
    if name in ("POWERFACTOR", "ATAN2"):
        return None, False
    if name == "COMPVARHFROMKWKQ":
        return ("kVAr" if second.is_rate else "kVArh"), second.is_rate
    if not (first.unit and second.unit):
        own = first if first.unit or name not in (*_LIKE_WITH_LIKE, "MULTIPLY") else second
        return own.unit, own.is_rate
    if name not in _LIKE_WITH_LIKE:
        return None, False
    if first.unit != second.unit:
        raise RunError(
            f"cannot combine readings in {first.unit} and in {second.unit}. "
            'Convert one with INTDSCALAROP, or set its "UOM".'
        )
    return first.unit, first.is_rate


def _of_the_power_triangle(first: Curve, name: str, second: Curve) -> tuple[str, bool]:
    units = [each.rate_unit or "" for each in (first, second)]
    is_inverse = name.startswith("I")
    fits = (
        units[0] == "kVA" and units[1] in _THIRD_SIDE if is_inverse else {*units} == {"kW", "kVAr"}
    )
    if not fits or first.is_rate != second.is_rate:
        wanted = "kVA, then kW or kVAr" if is_inverse else "kW and kVAr"
        raise RunError(
            f"{name} needs {wanted}, or their hours in both, not {first.unit} and {second.unit}"
        )
    return _THIRD_SIDE[units[1] if is_inverse else "KVA"] + "h" * (not first.is_rate), first.is_rate


def _by_index(mine: Series, theirs: Series) -> tuple[Series, Series, Flags]:
    shared = min(len(mine), len(theirs))
    values, quality = np.zeros_like(mine.values), np.zeros_like(mine.quality)
    values[:shared], quality[:shared] = theirs.values[:shared], theirs.quality[:shared]
    other = replace(mine, values=values, quality=quality, scale=theirs.scale)
    return mine, other, np.arange(len(mine)) >= shared


def _by_time(
    run: Run, first: Curve, name: str, second: Curve, appends: bool
) -> tuple[Series, Series, Flags]:
    """Both on the same intervals, and which of those only one of them reaches."""
    mine, theirs = first.whole, second.whole
    if np.array_equal(mine.starts, theirs.starts) and np.array_equal(mine.ends, theirs.ends):
        return mine, theirs, np.zeros(len(mine), bool)
    pay(run, (len(mine) + len(theirs)) // 2)
    grid = mine
    if not (_lies_within(mine, theirs) and _lies_within(theirs, mine)):
        if name in SUMS and not (_is_a_level(first) or _is_a_level(second)):
            grid = summed([blank(each.starts, each.ends, 0) for each in (mine, theirs)])
            mine, theirs = _gathered(mine, grid), _gathered(theirs, grid)
        elif _is_a_level(first) and _lies_within(theirs, mine):
            grid = theirs
        elif not (_is_a_level(second) and _lies_within(mine, theirs)):
            raise RunError(
                f"the intervals of {first.name} and of {second.name} do not line up. "
                "Bring them to one length with INTDSCALE."
            )
    if name in _LIKE_WITH_LIKE or (second.unit and not first.unit):
        beyond = theirs
    else:
        beyond = theirs[theirs.starts >= mine.ends[-1]] if appends else Series.empty()
    for each in (mine, beyond):
        grid = joined(
            [blank(one.starts, one.ends) for one in (grid, each[~each.overlapped_by(grid)])]
        )
    alone = ~(grid.overlapped_by(mine) & grid.overlapped_by(theirs))
    return _on(grid, mine), _on(grid, theirs), alone


def _is_a_level(curve: Curve) -> bool:
    """Whether a value holds for each part of its interval, as a price or a demand does."""
    return aggregate_of(curve) != "T"


def _lies_within(fine: Series, coarse: Series) -> bool:
    """Whether each interval of one that touches the other is inside a single interval of it."""
    part = fine[fine.overlapped_by(coarse)]
    holder = coarse.ends.searchsorted(part.starts, "right")
    return bool(((coarse.starts[holder] <= part.starts) & (part.ends <= coarse.ends[holder])).all())


def _gathered(series: Series, grid: Series) -> Series:
    window = grid.ends.searchsorted(series.starts, "right")
    firsts = np.flatnonzero(np.diff(window, prepend=-1))
    own = grid[window[firsts]]
    return replace(series.grouped(firsts), starts=own.starts, ends=own.ends)


def _on(grid: Series, series: Series) -> Series:
    """The value in force in each interval of a grid, or 0 outside the series."""
    if not len(series):
        return blank(grid.starts, grid.ends, 0)
    inside = grid.overlapped_by(series)
    at = series.ends.searchsorted(grid.starts, "right").clip(max=len(series) - 1)
    values, quality = series.values[at] * inside, series.quality[at] * inside
    return Series(grid.starts, grid.ends, values, quality, series.scale)
