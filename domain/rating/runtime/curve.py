"""Interval data handles, and the figures that can be read from one."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

import numpy as np

from meterbook.domain.metering.curves import INTERVAL_SECONDS_MAX
from meterbook.domain.metering.series import SCALE_MAX, Ints, Series, multiplied, summed
from meterbook.domain.rating.language.source import did_you_mean
from meterbook.domain.rating.limits import READINGS_MADE_PER_STEP, READINGS_READ_PER_STEP
from meterbook.domain.rating.runtime.run import Run
from meterbook.domain.rating.runtime.values import (
    Handle,
    RunError,
    Value,
    to_date,
    to_integer,
    to_number,
)
from meterbook.domain.values.number import ONE, ZERO, trimmed
from meterbook.domain.values.quantity import Quantity
from meterbook.domain.values.zone import HOUR_SECONDS, instant

_NAME_CHARACTERS_MAX = 120
_CALL_STEPS = 30
"""What one pass of numpy costs, however short the curve."""
_RANKED = re.compile(r"(MAXIMUM|MAX|MAXDATE|QUANTITY_MAX|RATE_MAX)([1-9]|10)")


class NoCurve(Handle):
    """What loading gives where there are no readings. Any use but HASVALUE is an error."""

    def __init__(self, name: str) -> None:
        self.kind = f"{name}, which has no interval readings in this period"

    @property
    def is_empty(self) -> bool:
        return True

    def attribute(self, run: Run, name: str) -> Value:
        raise RunError(f"cannot take {name} of {self.kind}")


@dataclass(frozen=True, eq=False)
class Curve(Handle):
    """The gaps of the series are the missing intervals."""

    name: str
    series: Series
    unit: str | None
    is_rate: bool = False
    """Whether a value is per hour, as kW is, and not per interval, as kWh is."""
    kind = "interval data"

    @cached_property
    def lengths(self) -> Ints:
        return self.series.ends - self.series.starts

    @cached_property
    def step(self) -> int | None:
        """The length of every interval, where they are all alike."""
        lengths = self.lengths
        if not len(lengths) or np.count_nonzero(lengths - lengths[0]):
            return None
        return int(lengths[0])

    @cached_property
    def is_plain(self) -> bool:
        """Actual readings of one length, an hour or less, whose sums cannot overflow."""
        series = self.series
        if self.step is None or self.step > INTERVAL_SECONDS_MAX:
            return False
        largest = int(series.values[abs(series.values).argmax()])
        return abs(largest) * len(series) < 2**63 and not np.count_nonzero(series.quality)

    @property
    def rate_unit(self) -> str | None:
        if self.is_rate or not self.unit:
            return self.unit
        return self.unit[:-1] if self.unit.endswith("h") else f"{self.unit}/h"

    @property
    def quantity_unit(self) -> str | None:
        return f"{self.unit}h" if self.is_rate and self.unit else self.unit

    def derived(self, run: Run, series: Series, how: str) -> "Curve":
        run.spend(_CALL_STEPS + len(series) // READINGS_MADE_PER_STEP)
        return replace(self, name=f"{self.name} {how}"[:_NAME_CHARACTERS_MAX], series=series)

    def as_rate(self) -> "Curve":
        return Curve(self.name, self.by_length(per_hour=True), self.rate_unit, is_rate=True)

    def by_length(self, per_hour: bool) -> Series:
        """Each value divided, or else multiplied, by its interval's hours."""
        lengths = np.unique(self.lengths).tolist()
        ratios = [Fraction(HOUR_SECONDS, length) ** (1 if per_hour else -1) for length in lengths]
        whole = all(ratio.denominator == 1 for ratio in ratios)
        series = self.series if whole else self.series.rescaled(SCALE_MAX)
        values = series.values.copy()
        for length, ratio in zip(lengths, ratios, strict=True):
            alike = self.lengths == length
            values[alike] = multiplied(values[alike], ratio.numerator, ratio.denominator)
        return series.with_values(values)

    def attribute(self, run: Run, name: str, argument: Value = None) -> Value:
        name = name.strip().upper()
        if name in _AT_A_PLACE:
            run.spend(_CALL_STEPS // 3)
            return _AT_A_PLACE[name](run, self, argument)
        run.spend(_CALL_STEPS + len(self.series) // READINGS_READ_PER_STEP)
        if name in _FIGURES:
            return _FIGURES[name](run, self)
        if ranked := _RANKED.fullmatch(name):
            run.spend(len(self.series) // READINGS_MADE_PER_STEP)
            return _ranked(run, self, ranked[1], int(ranked[2]))
        raise RunError(unknown_attribute(name))

    def operate(self, run: Run, operator: str, left: Value, right: Value) -> Value:
        if isinstance(left, Curve) and isinstance(right, Curve) and operator in "+-":
            return left._combined(run, operator, right)
        other = right if left is self else left
        if operator == "+" and other is None:
            return self
        if not isinstance(other, Handle) and (operator == "*" or (operator, left) == ("/", self)):
            factor = to_number(other)
            if operator == "/" and not factor:
                raise RunError("division by zero")
            scaled = self.series.times(factor if operator == "*" else ONE / factor)
            return self.derived(run, scaled, f"{operator} {factor:.6g}")
        if isinstance(other, NoCurve):
            return super().operate(run, operator, left, right)
        raise RunError(f"this use of {operator} on interval data is not supported yet")

    def _combined(self, run: Run, operator: str, other: "Curve") -> "Curve":
        if (self.unit, self.is_rate) != (other.unit, other.is_rate):
            raise RunError(f"cannot combine readings in {self.unit} and in {other.unit}")
        if self.is_rate and (self.step is None or self.step != other.step):
            raise RunError("demand curves with intervals of different lengths cannot be combined")
        second = other.series if operator == "+" else other.series.with_values(-other.series.values)
        return self.derived(run, summed([self.series, second]), f"{operator} {other.name}")

    def noted(
        self, run: Run, what: str, value: Decimal, unit: str | None, at: datetime | None = None
    ) -> Decimal:
        """Hand back a figure, and record it as an input of the statement in progress."""
        name, estimated = f"{self.name}, {what}", self.series.estimated
        run.note(Quantity(name=name, value=value, unit=unit, at=at, estimated=estimated))
        return value

    def reading(self, run: Run, what: str, index: int | np.integer | None) -> Decimal:
        if index is None:
            return ZERO
        at = instant(self.series.starts[index])
        return self.noted(run, what, self.series.value(index), self.unit, at)

    def start(self, run: Run, index: int | np.integer | None) -> datetime | None:
        return None if index is None else instant(self.series.starts[index]).astimezone(run.zone)

    def stop(self, run: Run, index: int | None) -> datetime | None:
        return None if index is None else instant(self.series.ends[index] - 1).astimezone(run.zone)


def unknown_attribute(name: str) -> str:
    hint = did_you_mean(name, [*_FIGURES, *_AT_A_PLACE])
    return (
        f"the interval data attribute {name[:64]} is unknown or not supported yet. {hint}".strip()
    )


def is_attribute(name: str) -> bool:
    return name in _FIGURES or name in _AT_A_PLACE or bool(_RANKED.fullmatch(name))


def _total(run: Run, curve: Curve) -> Decimal:
    return curve.noted(run, "total", curve.series.total(), curve.unit)


def _quantity_total(run: Run, curve: Curve) -> Decimal:
    if not curve.is_rate:
        return _total(run, curve)
    lengths = np.unique(curve.lengths).tolist()
    seconds = sum((curve.series[curve.lengths == n].total() * n for n in lengths), ZERO)
    return curve.noted(run, "total", trimmed(seconds / HOUR_SECONDS), curve.quantity_unit)


def _energy(run: Run, curve: Curve) -> Decimal:
    if curve.unit not in ("kWh", "kW"):
        raise RunError(f'ENERGY needs readings in kWh or kW, not {curve.unit}. Use "TOTAL".')
    return _quantity_total(run, curve)


def _rate_maximum(run: Run, curve: Curve) -> Decimal:
    if len(curve.series) and curve.lengths.max() > INTERVAL_SECONDS_MAX:
        raise RunError(
            f"demand needs readings of an hour or less, and {curve.name} has longer ones"
        )
    if curve.is_rate:
        return curve.reading(run, "peak", _highest(curve))
    peak = curve.series.peak()
    return curve.noted(run, "peak", peak.value, curve.rate_unit, peak.at) if peak else ZERO


def _quantities(curve: Curve) -> Curve:
    if not curve.is_rate:
        return curve
    return Curve(curve.name, curve.by_length(per_hour=False), curve.quantity_unit)


def _ranked(run: Run, curve: Curve, figure: str, rank: int) -> Value:
    if figure == "RATE_MAX" and not curve.is_rate:
        curve = curve.as_rate()
    elif figure == "QUANTITY_MAX":
        curve = _quantities(curve)
    order = np.argsort(-curve.series.values, kind="stable")
    index = int(order[rank - 1]) if rank <= len(order) else None
    if figure == "MAXDATE":
        return curve.start(run, index)
    return curve.reading(run, f"{'peak' if curve.is_rate else 'maximum'} {rank}", index)


def _highest(curve: Curve, values: Ints | None = None) -> int | None:
    if not len(curve.series):
        return None
    return int((curve.series.values if values is None else values).argmax())


def _lowest(curve: Curve, non_zero: bool = False) -> int | None:
    values = curve.series.values
    among = np.flatnonzero(values) if non_zero else np.arange(len(values))
    return int(among[values[among].argmin()]) if len(among) else None


def _average(run: Run, curve: Curve, count: int, what: str = "average") -> Decimal:
    return curve.noted(run, what, curve.series.total() / count if count else ZERO, curve.unit)


def _load_factor(run: Run, curve: Curve) -> Decimal:
    highest = curve.reading(run, "maximum", _highest(curve))
    return _average(run, curve, len(curve.series)) / highest if highest else ZERO


def _non_zero(curve: Curve) -> int:
    return int(np.count_nonzero(curve.series.values))


def interval_seconds(curve: Curve) -> int:
    """The shortest interval, where they differ."""
    return curve.step or (int(curve.lengths.min()) if len(curve.series) else 0)


def missing_intervals(curve: Curve) -> int:
    series = curve.series
    if not len(series):
        return 0
    return int(((series.starts[1:] - series.ends[:-1]) // curve.lengths[:-1]).sum())


def _end(curve: Curve, index: int) -> int | None:
    return index if len(curve.series) else None


def _index(curve: Curve, argument: Value) -> int:
    index = to_integer(argument)
    if not 1 <= index <= len(curve.series):
        raise RunError(
            f"index {index} is outside {curve.name}, which has {len(curve.series)} values"
        )
    return index - 1


def _index_at(run: Run, curve: Curve, argument: Value) -> int:
    moment = to_date(argument, run.zone)
    second = int(moment.timestamp())
    index = int(curve.series.ends.searchsorted(second, "right"))
    if index == len(curve.series) or curve.series.starts[index] > second:
        raise RunError(f"{curve.name} has no reading at {moment.isoformat()}")
    return index


def _one_reading(run: Run, curve: Curve, index: int) -> Decimal:
    return curve.reading(run, f"reading {index + 1}", index)


_FIGURES: dict[str, Callable[[Run, Curve], Value]] = {
    "TOTAL": _total,
    "ENERGY": _energy,
    "QUANTITY_TOTAL": _quantity_total,
    "KW_MAXIMUM": _rate_maximum,
    "RATE_MAX": _rate_maximum,
    "QUANTITY_MAX": lambda run, c: _FIGURES["MAXIMUM"](run, _quantities(c)),
    **dict.fromkeys(
        ("MAXIMUM", "MAX", ">="), lambda run, c: c.reading(run, "maximum", _highest(c))
    ),
    **dict.fromkeys(("MINIMUM", "MIN", "<="), lambda run, c: c.reading(run, "minimum", _lowest(c))),
    "MINIMUM_NZ": lambda run, c: c.reading(run, "non-zero minimum", _lowest(c, non_zero=True)),
    "ABS_MAXIMUM": lambda run, c: abs(c.reading(run, "extreme", _highest(c, abs(c.series.values)))),
    "ABS_MAXDATE": lambda run, c: c.start(run, _highest(c, abs(c.series.values))),
    "MAXDATE": lambda run, c: c.start(run, _highest(c)),
    "MINDATE": lambda run, c: c.start(run, _lowest(c)),
    "MAXINDEX": lambda _, c: Decimal(int(c.series.values.argmax()) + 1 if len(c.series) else 0),
    "AVERAGE": lambda run, c: _average(run, c, len(c.series)),
    "AVERAGE_NZ": lambda run, c: _average(run, c, _non_zero(c), "non-zero average"),
    "LF": _load_factor,
    "COUNT": lambda _, c: Decimal(len(c.series) + missing_intervals(c)),
    "COUNT_NZ": lambda _, c: Decimal(_non_zero(c)),
    "NON_9_VALUE": lambda _, c: Decimal(len(c.series)),
    "NEG_VALUES_FLAG": lambda _, c: Decimal(int((c.series.values < 0).any())),
    "SPI": lambda _, c: Decimal(interval_seconds(c)),
    "IPH": lambda _, c: Decimal(HOUR_SECONDS // (interval_seconds(c) or HOUR_SECONDS + 1)),
    **dict.fromkeys(("STARTTIME", "REALSTARTTIME"), lambda run, c: c.start(run, _end(c, 0))),
    **dict.fromkeys(("STOPTIME", "REALSTOPTIME"), lambda run, c: c.stop(run, _end(c, -1))),
    **dict.fromkeys(("UOMNAME", "UOMUNIT"), lambda _, c: c.unit or ""),
    "UOMRATEQUANTITY": lambda _, c: "R" if c.is_rate else "Q",
    "UOMAGGREGATE": lambda _, c: "A" if c.is_rate else "T",
    "TZSTDNAME": lambda run, _: run.inputs.zone,
}
_AT_A_PLACE: dict[str, Callable[[Run, Curve, Value], Value]] = {
    "INDEX": lambda run, c, at: _one_reading(run, c, _index(c, at)),
    "INDEX_START": lambda run, c, at: c.start(run, _index(c, at)),
    "INDEX_STOP": lambda run, c, at: c.stop(run, _index(c, at)),
    "DATE": lambda run, c, at: _one_reading(run, c, _index_at(run, c, at)),
    "DATE_INDEX": lambda run, c, at: Decimal(_index_at(run, c, at) + 1),
}
