"""Interval data handles."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from meterbook.domain.metering.curves import INTERVAL_SECONDS_MAX
from meterbook.domain.metering.series import SCALE_MAX, Ints, Series, joined, multiplied
from meterbook.domain.rating.limits import READINGS_MADE_PER_STEP, WARNINGS_MAX
from meterbook.domain.rating.runtime.intervals.status import MISSING, PARTLY_MISSING, SUBSTITUTED
from meterbook.domain.rating.runtime.run import Run
from meterbook.domain.rating.runtime.values import Handle, RunError, Value, kind_of
from meterbook.domain.values.number import ZERO, trimmed
from meterbook.domain.values.quantity import Quantity
from meterbook.domain.values.zone import HOUR_SECONDS, instant

Fact = Decimal | str | datetime
NAME_CHARACTERS_MAX = 120
CALL_STEPS = 30
"""What one pass of numpy costs, however short the curve."""
NO_INTERVALS = Series.empty()
_FACTS_MAX = 200


def pay(run: Run, readings: int) -> None:
    run.spend(CALL_STEPS + readings // READINGS_MADE_PER_STEP)


class NoCurve(Handle):
    """What loading gives where there are no readings. Any use but HASVALUE is an error."""

    def __init__(self, name: str) -> None:
        self.kind = (
            f"{name[: 3 * NAME_CHARACTERS_MAX]}, which has no interval readings in this period"
        )

    @property
    def is_empty(self) -> bool:
        return True


@dataclass(frozen=True, eq=False)
class Curve(Handle):
    """Never changed. A function that edits a handle gives its identifier another curve."""

    name: str
    series: Series
    """The intervals that have a value. Their qualities are the ranks of status codes."""
    unit: str | None
    is_rate: bool = False
    """Whether a value is per hour, as kW is, and not per interval, as kWh is."""
    missing: Series = NO_INTERVALS
    is_mask: bool = False
    facts: Mapping[str, Fact] = field(default_factory=dict)
    """Attributes that do not follow from the values. Custom ones begin with C., P. or U."""
    lacks: str | None = None
    """The load that left intervals missing, if it was not the form that marked them so."""
    moments: Ints | None = None
    """When each value occurred, where that is not the start of its interval."""
    unrounded: tuple[Series, Decimal] | None = None
    """A series of products, and their sum before each was rounded."""
    prices: tuple[str, ...] = ()
    """The price series that it was worked out from."""
    kind = "interval data"

    @cached_property
    def whole(self) -> Series:
        """Every interval. A missing one holds 0."""
        return joined([self.series, self.missing]) if len(self.missing) else self.series

    @property
    def count(self) -> int:
        return len(self.series) + len(self.missing)

    @property
    def lengths(self) -> Ints:
        """Not cached: a form could keep a copy for each of many cheap edits."""
        return self.series.ends - self.series.starts

    @property
    def step(self) -> int | None:
        """The length of every interval that has a value, where they are all alike."""
        return self.series.step or self._step_around_gaps

    @cached_property
    def _step_around_gaps(self) -> int | None:
        lengths = self.lengths
        if not len(lengths) or np.count_nonzero(lengths - lengths[0]):
            return None
        return int(lengths[0])

    @cached_property
    def interval_seconds(self) -> int:
        """The commonest length, so that a day of 23 hours is not taken for the rule."""
        if self.step or not self.count:
            return self.step or 0
        lengths, counts = np.unique(self.whole.ends - self.whole.starts, return_counts=True)
        return int(lengths[counts.argmax()])

    @property
    def is_plain(self) -> bool:
        """Actual readings of one length, an hour or less, whose sums cannot overflow."""
        series, step = self.series, self.step
        if step is None or step > INTERVAL_SECONDS_MAX:
            return False
        return series.bound * len(series.values) < 2**63 and not series.estimated

    @cached_property
    def is_estimated(self) -> bool:
        return bool(self.series.quality.max(initial=0) >= SUBSTITUTED)

    @property
    def rate_unit(self) -> str | None:
        if self.is_rate or not self.unit:
            return self.unit
        return self.unit[:-1] if self.unit.endswith("h") else f"{self.unit}/h"

    @property
    def quantity_unit(self) -> str | None:
        if not (self.is_rate and self.unit):
            return self.unit
        return self.unit[:-2] if self.unit.endswith("/h") else f"{self.unit}h"

    @property
    def total(self) -> Decimal:
        if self.unrounded and self.unrounded[0] is self.series:
            return self.unrounded[1]
        return self.series.total()

    def totalling(self, total: Decimal) -> "Curve":
        """With the exact total of values that had to be rounded."""
        is_same = total == self.series.total()
        return self if is_same else replace(self, unrounded=(self.series, trimmed(total)))

    def derived(self, run: Run, series: Series, how: str, **changes: Any) -> "Curve":
        """With other values for the intervals that have one."""
        pay(run, len(series))
        changes = {"facts": {**self.facts, "ORIGIN": "C"}, "moments": None, **changes}
        changes["unrounded"] = None
        if changes.get("is_mask", self.is_mask):
            changes["is_mask"] = bool(np.isin(series.values, (0, 10**series.scale)).all())
        name = f"{self.name} {how}".strip()[:NAME_CHARACTERS_MAX]
        return replace(self, name=name, series=series, **changes)

    def remade(self, run: Run, whole: Series, how: str, **changes: Any) -> "Curve":
        """With other intervals, of which those with the status 9 are missing."""
        absent = whole.quality == MISSING
        if not absent.any():
            return self.derived(run, whole, how, missing=NO_INTERVALS, **changes)
        missing = whole[absent]
        pay(run, len(missing))
        missing = replace(missing, values=np.zeros_like(missing.values), scale=0)
        return self.derived(run, whole[~absent], how, missing=missing, **changes)

    def with_facts(self, facts: Mapping[str, Fact]) -> "Curve":
        if len(every := {**self.facts, **facts}) > _FACTS_MAX:
            raise RunError(f"a handle has at most {_FACTS_MAX} attributes")
        other = replace(self, facts=every)
        vars(other)["whole"] = self.whole
        return other

    def as_rate(self) -> "Curve":
        if self.is_rate:
            return self
        series = self.by_length(per_hour=True)
        return replace(self, series=series, unit=self.rate_unit, is_rate=True, is_mask=False)

    def as_quantity(self) -> "Curve":
        if not self.is_rate:
            return self
        series = self.by_length(per_hour=False)
        return replace(self, series=series, unit=self.quantity_unit, is_rate=False, is_mask=False)

    def by_length(self, per_hour: bool) -> Series:
        """Each value divided, or else multiplied, by its interval's hours."""
        every = self.lengths
        lengths = np.unique(every).tolist()
        ratios = [Fraction(HOUR_SECONDS, length) ** (1 if per_hour else -1) for length in lengths]
        whole = all(ratio.denominator == 1 for ratio in ratios)
        series = self.series if whole else self.series.rescaled(SCALE_MAX)
        values = series.values.copy()
        for length, ratio in zip(lengths, ratios, strict=True):
            alike = every == length
            values[alike] = multiplied(values[alike], ratio.numerator, ratio.denominator)
        return series.with_values(values)

    def positive(self, run: Run) -> "Curve":
        """What `=+` assigns."""
        return self.derived(run, self.series.imported(), "above 0")

    def with_component(self, tail: str, value: Value) -> "Curve":
        return self.with_facts({f"C.{tail}": as_fact(value)})

    def unchecked_lack(self, run: Run) -> str | None:
        """The load whose missing readings the form has neither filled nor counted."""
        if not self.lacks or ("missing counted", self.lacks) in run.kept:
            return None
        is_short = len(self.missing) or (self.series.quality == PARTLY_MISSING).any()
        return self.lacks if is_short else None

    def warn_if_incomplete(self, run: Run) -> None:
        """Missing is not zero: a figure that leaves readings out holds the bill."""
        if self.unchecked_lack(run) and len(run.warnings) < WARNINGS_MAX:
            remedy = 'Load them, fill them with INTDSMOOTH, or check INTDCOUNT(..., "EXCLUDE").'
            run.warnings[f"readings of {self.lacks} are missing. {remedy}"] = None

    def noted(
        self, run: Run, what: str, value: Decimal, unit: str | None, at: datetime | None = None
    ) -> Decimal:
        """Hand back a figure, and record it as an input of the statement in progress."""
        name, estimated = f"{self.name}, {what}", self.is_estimated
        run.note(Quantity(name=name, value=value, unit=unit, at=at, estimated=estimated))
        return value

    def reading(self, run: Run, what: str, index: int | None) -> Decimal:
        if index is None:
            return ZERO
        return self.noted(run, what, self.series.value(index), self.unit, self.moment(run, index))

    def moment(self, run: Run, index: int | None) -> datetime | None:
        moments = self.series.starts if self.moments is None else self.moments
        return None if index is None else local_time(run, moments[index])


def local_time(run: Run, seconds: int | np.integer) -> datetime:
    return instant(seconds).astimezone(run.zone)


def as_fact(value: Value) -> Fact:
    if isinstance(value, Fact):
        return value
    raise RunError(f"an attribute holds a number, a text or a date, not {kind_of(value)}")


def to_curve(value: Value, user: str) -> Curve:
    if isinstance(value, Curve):
        return value
    raise RunError(f"{user} needs {Curve.kind}, not {kind_of(value)}")
