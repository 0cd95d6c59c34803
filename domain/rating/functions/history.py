"""Functions over earlier bill periods: 0 is this period, 1 the one before, and so on.

A period with no value takes no part. It never counts as 0.
"""

from collections.abc import Callable, Iterable
from datetime import datetime
from decimal import Decimal
from itertools import groupby

from meterbook.domain.rating.contract import HISTORY_PERIODS_MAX
from meterbook.domain.rating.functions.definition import HistoryOrValue, Name, as_far_as, function
from meterbook.domain.rating.runtime.operators import across_periods, current, value_at
from meterbook.domain.rating.runtime.periods import facts_of
from meterbook.domain.rating.runtime.run import Run
from meterbook.domain.rating.runtime.values import RunError, Value, ValueHistory, one_of, to_number
from meterbook.domain.values.number import ONE, ZERO

_PERIODS_BACK_MAX = 1200
BY_MONTH = "(by month)"
"""Among a history's determinants, it says that the history counts bill months, not periods."""
Found = dict[int, Decimal]
"""Values by the number of periods back."""


def periods_between(start: int, end: int) -> range:
    if not 0 <= start <= end <= _PERIODS_BACK_MAX:
        raise RunError(
            f"periods {start} to {end} are no range. Count from 0, this period, "
            f"back to at most {_PERIODS_BACK_MAX}, with the nearer one first."
        )
    return range(start, end + 1)


def values_between(history: ValueHistory, start: int, end: int | None) -> Found:
    """With no end, as far back as there is history."""
    indexes = periods_between(start, max(start, HISTORY_PERIODS_MAX) if end is None else end)
    values = history.values[start : indexes.stop]
    return {at: to_number(value) for at, value in enumerate(values, start) if value is not None}


def picked(run: Run, history: ValueHistory, found: Found, pick: Callable[..., int]) -> Decimal:
    index = pick(found, key=found.__getitem__)
    run.note_period(history, index)
    return found[index]


def added(run: Run, history: ValueHistory, found: Found) -> Decimal:
    for index in found:
        run.note_period(history, index)
    return sum(found.values(), ZERO)


def doubt_if_unknown(run: Run, history: ValueHistory, start: int) -> None:
    """Only on a real bill. The period just before a first one is known to hold nothing."""
    past = run.inputs.history
    is_unknown = start > 1 and not any(each.values for each in past[start - 1 : start])
    if is_unknown and history.determinants and run.inputs.is_final is not None:
        text = f"it reads {history.determinants[0]} of {start} periods back, which is not known"
        run.unknown_past[f"{text}. Give the agreement an opening history, or use NOVALUE"] = None


def _for_empty_range(run: Run, history: ValueHistory, start: int) -> Decimal | None:
    """A first bill has nothing before it, which gives 0. Any other empty range has no value."""
    doubt_if_unknown(run, history, start)
    return ZERO if start == 1 and all(value is None for value in history.values[1:]) else None


@function("HISTVALUE", as_far_as(1))
def past_value(run: Run, determinant: ValueHistory, period: int) -> Value:
    """The value so many periods back, or no value."""
    value = value_at(determinant, periods_between(period, period).start)
    if value is not None:
        run.note_period(determinant, period)
    else:
        doubt_if_unknown(run, determinant, period)
    return value


@function("HISTCOUNT", as_far_as())
def past_count(determinant: ValueHistory, kind: str = "ALL") -> int:
    """How many periods have a value, this one included. "NON_ZERO" leaves out zeros."""
    if kind.upper() not in ("ALL", "NON_ZERO"):
        raise RunError(f'HISTCOUNT counts "ALL" or "NON_ZERO", not "{kind[:40]}"')
    present = [value for value in determinant.values if value is not None]
    return len(present) if kind.upper() == "ALL" else sum(map(bool, present))


@function("HISTANY", as_far_as(1))
def any_in_past(run: Run, name: Name, periods: int) -> int:
    """1 if a determinant or saved value was not 0 in so many earlier periods. Gaps hold no bill."""
    earlier = run.inputs.history[: periods_between(0, periods).stop - 1]
    run.spend(len(earlier))
    return int(any(each.values.get(name.strip().upper()) for each in earlier))


@function("COMPSUM", as_far_as(2, 1, otherwise=0))
def past_sum(run: Run, determinant: ValueHistory, start: int = 0, end: int | None = None) -> Value:
    """The sum over a range of periods. With no end, the range is one period."""
    found = values_between(determinant, start, start if end is None else end)
    if (spread := run.inputs.spread) and any(e in spread.sums for e in determinant.determinants):
        run.inputs.findings.adds_up_usage = True
    return added(run, determinant, found) if found else _for_empty_range(run, determinant, start)


@function("MAXRANGE", as_far_as(2))
def past_maximum(
    run: Run, determinant: ValueHistory, start: int = 0, end: int | None = None
) -> Value:
    """The largest value in a range of periods. With no end, all history counts."""
    found = values_between(determinant, start, end)
    return (
        picked(run, determinant, found, max) if found else _for_empty_range(run, determinant, start)
    )


@function("MINRANGE", as_far_as(2))
def past_minimum(
    run: Run, determinant: ValueHistory, start: int = 0, end: int | None = None
) -> Value:
    """The smallest value in a range of periods. With no end, all history counts."""
    found = values_between(determinant, start, end)
    return (
        picked(run, determinant, found, min) if found else _for_empty_range(run, determinant, start)
    )


@function("MAXNRANGE", as_far_as(3))
def past_nth_maximum(
    run: Run, rank: int, determinant: ValueHistory, start: int = 0, end: int | None = None
) -> Decimal:
    """The value of that rank from the top in a range of periods, or 0 if there is none."""
    found = values_between(determinant, start, end)
    if not found:
        doubt_if_unknown(run, determinant, start)
    if not 1 <= rank <= len(found):
        return ZERO
    index = sorted(found, key=found.__getitem__, reverse=True)[rank - 1]
    run.note_period(determinant, index)
    return found[index]


def _period_by_period(
    run: Run, operands: tuple[HistoryOrValue, ...], pick: Callable[[Iterable[Decimal]], Decimal]
) -> ValueHistory:
    def each(values: list[Value], missing: list[bool]) -> Value:
        return None if all(missing) else pick(map(to_number, values))

    now = pick(to_number(current(operand)) for operand in operands)
    return across_periods(run, now, operands, each)


@function("HISTMAX")
def maximum_of_each(
    run: Run, first: HistoryOrValue, second: HistoryOrValue, *more: HistoryOrValue
) -> ValueHistory:
    """A history of the largest operand in each period."""
    return _period_by_period(run, (first, second, *more), max)


@function("HISTMIN")
def minimum_of_each(
    run: Run, first: HistoryOrValue, second: HistoryOrValue, *more: HistoryOrValue
) -> ValueHistory:
    """A history of the smallest operand in each period."""
    return _period_by_period(run, (first, second, *more), min)


@function("HISTMINNZ")
def non_zero_minimum_of_each(
    run: Run, first: HistoryOrValue, second: HistoryOrValue, *more: HistoryOrValue
) -> ValueHistory:
    """A history of the smallest operand that is not 0 in each period."""
    operands = (first, second, *more)
    return _period_by_period(run, operands, lambda each: min(filter(None, each), default=ZERO))


@function("READING2USAGE", as_far_as(otherwise=1))
def usage_between_readings(
    run: Run, reading: ValueHistory, multiplier: Decimal = ONE, offset: Decimal = ZERO
) -> Decimal:
    """This reading less the last, times a multiplier, plus an offset. A lower one rolled over."""
    found = values_between(reading, 0, 1)
    if len(found) < 2:
        raise RunError(
            "READING2USAGE needs a reading for this period and one for the period before"
        )
    now, before = found[0], found[1]
    if now < before:
        if now < 0:
            raise RunError(f"the reading is {now:f}, and a register cannot roll over to below 0")
        now += ONE.scaleb(before.adjusted() + 1)
    for index in found:
        run.note_period(reading, index)
    return (now - before) * multiplier + offset


def periods_by_month(run: Run, count: int) -> list[list[int]]:
    """So many periods, grouped by their bill months. Both go newest first."""
    run.spend(10 * count)

    def month(index: int) -> Value:
        return facts_of(run.period(index), run.inputs.zone).cells["BILL_PERIOD"].value

    return [list(indexes) for _, indexes in groupby(range(count), month)]


_MERGES: dict[str, Callable[[list[Decimal]], Decimal]] = {
    "TOTAL": lambda values: sum(values, ZERO),
    **dict.fromkeys(("AVERAGE", "AVG"), lambda values: sum(values, ZERO) / len(values)),
    **dict.fromkeys(("MAXIMUM", "MAX"), max),
}
_ENDS = {"START": -1, "END": 0}


@function("MONTHLYMERGE", as_far_as())
def merged_by_month(run: Run, determinant: ValueHistory, method: str) -> ValueHistory:
    """A history with one value for each bill month: its TOTAL, AVERAGE, MAXIMUM, START or END."""
    method = one_of(method.strip().upper(), (*_MERGES, *_ENDS), "the method")
    if BY_MONTH in determinant.determinants:
        raise RunError("this history is merged by month already")

    def merged(indexes: list[int]) -> Value:
        present = [value for at in indexes if (value := determinant.values[at]) is not None]
        if not present:
            return None
        if method in _ENDS:
            return present[_ENDS[method]]
        if isinstance(present[0], datetime):
            raise RunError(f'dates are merged by "START" or "END", not by "{method}"')
        return _MERGES[method](list(map(to_number, present)))

    months = periods_by_month(run, len(determinant.values))
    for index in months[0]:
        run.note_period(determinant, index)
    return ValueHistory(tuple(map(merged, months)), (BY_MONTH,))
