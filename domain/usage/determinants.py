"""The rules that turn measurements into determinants."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal

from meterbook.domain.errors import RefusedError
from meterbook.domain.metering.channel import Direction
from meterbook.domain.metering.curves import by_time_of_use, is_interval_data
from meterbook.domain.metering.series import Series, summed
from meterbook.domain.usage.measurements import Measured, Metered, shortfall
from meterbook.domain.usage.result import Function, ServiceQuantity, Source
from meterbook.domain.usage.rules import IntervalRule, ScalarRule, TimeOfUseRule

_DEMAND_UNITS = {"kWh": "kW", "kVArh": "kVAr", "kVAh": "kVA"}
_AUXILIARY_UNITS = {"kVArh", "kVAh"}
_NO_DEMAND = "demand needs readings of an hour or less"


def identifier(*words: str | None) -> str:
    """The name by which a rate form knows a determinant: `kWh`, `export` give KWH_EXPORT."""
    return re.sub(r"[^A-Z0-9]+", "_", "_".join(filter(None, words)).upper())


def _suffix(direction: Direction) -> str | None:
    return "export" if direction is Direction.EXPORT else None


class Determinants:
    """The quantities of one usage period, as its rules add to them."""

    def __init__(self, metered: Sequence[Metered], zone: str) -> None:
        self._metered, self._zone = metered, zone
        self.quantities: dict[str, ServiceQuantity] = {}
        self.unavailable: dict[str, str] = {}
        self.sources: dict[Source, int] = {}

    def standard(self) -> None:
        """Gaps in the supply itself are an issue; others only withhold their determinant."""
        faults = [fault for each in self._metered if (fault := self._supply_fault(each))]
        if faults or not self._metered:
            raise RefusedError("; ".join(faults) or "no device is installed in the period")
        chosen = [each for metered in self._metered for each in _without_checks(metered.measured)]
        flows = dict.fromkeys(each.flow for each in chosen)
        if ("kWh", Direction.IMPORT) in flows:
            flows["kWh", Direction.EXPORT] = None  # Without such a channel, none is exported.
        for unit, direction in flows:
            self._total_and_peak(
                unit, direction, [m for m in chosen if m.flow == (unit, direction)]
            )

    def _supply_fault(self, metered: Metered) -> str | None:
        measured = _without_checks(metered.measured)
        imported = [each for each in measured if each.source.direction is Direction.IMPORT]
        supply = (
            [each for each in imported if each.channel.unit == "kWh"]
            or [each for each in imported if each.channel.unit not in _AUXILIARY_UNITS]
            or measured
        )
        return _fault(supply) or shortfall(metered, supply, self._zone)

    def _total_and_peak(self, unit: str, direction: Direction, measured: list[Measured]) -> None:
        total = identifier(unit, _suffix(direction))
        peak = identifier(_DEMAND_UNITS[unit], _suffix(direction)) if unit in _DEMAND_UNITS else ""
        if fault := _fault(measured):
            self.unavailable |= dict.fromkeys(filter(None, (total, peak)), fault)
            return
        curve = summed([each.series for each in measured])
        self._add(total, "sum", unit, curve, measured)
        if peak and is_interval_data(curve):
            self._add(peak, "max", unit, curve, measured)
        elif peak:
            self.unavailable[peak] = _NO_DEMAND

    def scalar(self, rule: ScalarRule) -> None:
        measured = self._select(rule, "scalar", lambda each: not _is_interval(each))
        curve = summed([each.series for each in measured])
        self._add(_name(rule, "sum"), "sum", rule.unit, curve, measured)

    def interval(self, rule: IntervalRule) -> None:
        measured = self._select(rule, "interval", _is_interval)
        curve = summed([each.series for each in measured])
        self._add(_name(rule, rule.function), rule.function, rule.unit, curve, measured)

    def time_of_use(self, rule: TimeOfUseRule) -> None:
        measured = self._select(rule, "interval", _is_interval)
        curve = summed([each.series for each in measured])
        for period, part in by_time_of_use(curve, rule.map, self._zone).items():
            name = identifier(_name(rule, rule.function), period)
            self._add(name, rule.function, rule.unit, part, measured, has_curve=False)

    def _select(
        self,
        rule: ScalarRule | IntervalRule | TimeOfUseRule,
        kind: str,
        is_of_kind: Callable[[Measured], bool],
    ) -> list[Measured]:
        chosen = []
        for metered in self._metered:
            flow = (rule.unit, rule.direction)
            measured = [m for m in metered.measured if m.flow == flow and is_of_kind(m)]
            if fault := _fault(measured) or shortfall(metered, measured, self._zone):
                raise RefusedError(fault)
            chosen += measured
        if not chosen:
            raise RefusedError(f"no {kind} channel measures {rule.direction} {rule.unit}")
        return chosen

    def _add(
        self,
        name: str,
        function: Function,
        unit: str,
        curve: Series,
        measured: Sequence[Measured],
        *,
        has_curve: bool = True,
    ) -> None:
        peak = curve.peak() if function == "max" else None
        self.quantities[name] = ServiceQuantity(
            name=name,
            value=curve.total() if function == "sum" else peak.value if peak else Decimal(0),
            unit=unit if function == "sum" else _DEMAND_UNITS.get(unit, f"{unit}/h"),
            at=peak.at if peak else None,
            estimated=curve.estimated,
            function=function,
            sources=tuple(self.sources.setdefault(m.source, len(self.sources)) for m in measured),
            has_curve=has_curve,
        )


def _name(rule: ScalarRule | IntervalRule | TimeOfUseRule, function: Function) -> str:
    unit = rule.unit if function == "sum" else _DEMAND_UNITS.get(rule.unit, f"{rule.unit} max")
    return rule.result or identifier(unit, _suffix(rule.direction))


def _fault(measured: Sequence[Measured]) -> str | None:
    return "; ".join(each.fault for each in measured if each.fault) or None


def _is_interval(measured: Measured) -> bool:
    return not measured.channel.cumulative and is_interval_data(measured.series)


def _without_checks(measured: Sequence[Measured]) -> list[Measured]:
    """Leave out a register that counts the same flow as a channel of usage does."""
    counted = {each.flow for each in measured if not each.channel.cumulative}
    return [each for each in measured if not (each.channel.cumulative and each.flow in counted)]
