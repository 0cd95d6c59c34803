"""Checks a record of the US Utility Rate Database (URDB), and keeps what prices a bill."""

from dataclasses import dataclass
from decimal import Decimal, localcontext
from typing import Any

from meterbook.adapters.files.tariffs.json_fields import Document, Field
from meterbook.domain.values.number import ARITHMETIC, ZERO

MONTHS = range(12)
_PERIODS_MAX = 48
_TIERS_MAX = 24
_LOOKBACK_MONTHS_MAX = 36
_OPEN_LIMIT = Decimal("1E15")
"""Some tools write a huge number, such as 1e38, for a tier that has no limit."""
_ENERGY_UNITS = ("kWh", "kWh daily", "kWh/kW", "kWh/kW daily", "kWh/kVA", "kWh/kVA daily")
_DEMAND_UNITS = ("kW", "kVA", "kW daily", "kVA daily")
_TIME_UNITS = ("$/month", "$/day", "$/year")
_STRUCTURES = ("energyratestructure", "demandratestructure", "flatdemandstructure")
_LEFT_OUT = {
    "coincidentratestructure": "coincident demand needs the time of the utility's own peak",
    "demandreactivepowercharge": "the record does not say which reactive power is charged",
    "demandratchetpercentage": "the record does not say how far back this ratchet looks",
    "fixedchargeeaaddl": "each meter is billed as a first meter",
}
_NOTES = ("energyattrs", "demandattrs", "fixedattrs")


@dataclass(frozen=True)
class Tier:
    rate: Decimal
    adjustment: Decimal
    sell: Decimal
    limit: Decimal | None
    unit: str


Hours = tuple[tuple[int, ...], ...]
"""A period for each month and hour."""


@dataclass(frozen=True)
class Structure:
    periods: tuple[tuple[Tier, ...], ...]
    weekdays: Hours
    weekends: Hours
    is_daily: bool = False
    """Whether a demand price is for each day."""

    def periods_in(self, month: int) -> set[int]:
        return {*self.weekdays[month], *self.weekends[month]}

    def months_of(self, period: int) -> list[int]:
        return [month for month in MONTHS if period in self.periods_in(month)]

    @property
    def used(self) -> list[int]:
        return sorted(set().union(*map(self.periods_in, MONTHS)))

    @property
    def timed_months(self) -> list[int]:
        """Those in which the price depends on the time of day or the day of the week."""
        return [month for month in MONTHS if len(self.periods_in(month)) > 1]


@dataclass(frozen=True)
class TimedCharge:
    amount: Decimal
    unit: str


@dataclass(frozen=True)
class Ratchet:
    share: Decimal
    periods_back: int
    months: list[int]


@dataclass(frozen=True)
class Record:
    about: dict[str, str]
    notes: tuple[str, ...]
    currency: str | None
    energy: Structure | None
    flat_demand: Structure | None
    timed_demand: Structure | None
    fixed: TimedCharge | None
    minimums: tuple[TimedCharge, ...]
    fuel: tuple[Decimal, ...]
    ratchet: Ratchet | None
    window_seconds: int | None
    warnings: tuple[str, ...]


def read_record(text: str, name: str) -> Record:
    with localcontext(ARITHMETIC):
        document = Document(text, name)
        record = _Reader(_only_record(document)).record()
    document.stop_if_refused()
    return record


def _only_record(document: Document) -> Field:
    field = document.root
    if isinstance(field.value, dict) and "items" in field.value:
        field = field["items"]
    if isinstance(field.value, list):
        if len(field.value) != 1:
            field.refuse(f"holds {len(field.value)} tariffs", "Keep just the one to bill with.")
            document.stop_if_refused()
        field = field.items(1, 1, "tariffs")[0]
    priced = (*_STRUCTURES, "fixedchargefirstmeter", "fixedmonthlycharge")
    if not any(field[key].is_given for key in priced):
        remedy = "Download it from the URDB as JSON, with detail=full."
        field.refuse(f"is no URDB tariff: it has none of {', '.join(priced)}", remedy)
    document.stop_if_refused()
    return field


class _Reader:
    def __init__(self, fields: Field) -> None:
        self._fields = fields
        self._warnings: list[str] = []

    def record(self) -> Record:
        fields = self._fields
        for key, reason in _LEFT_OUT.items():
            if _has_a_price(fields[key].value):
                self._warnings.append(f"{key} is not billed: {reason}")
        minimums = (
            self._timed("mincharge", fields["minchargeunits"])
            or self._timed("minmonthlycharge", "$/month"),
            self._timed("annualmincharge", "$/year"),
        )
        return Record(
            about=self._about(),
            notes=self._notes(),
            currency=self._currency(),
            energy=self._by_hour("energy"),
            flat_demand=self._flat_demand(),
            timed_demand=self._by_hour("demand"),
            fixed=self._timed("fixedchargefirstmeter", fields["fixedchargeunits"])
            or self._timed("fixedmonthlycharge", "$/month"),
            minimums=tuple({one.unit: one for one in reversed(minimums) if one}.values())[::-1],
            fuel=self._fuel(),
            ratchet=self._ratchet(),
            window_seconds=self._window_seconds(),
            warnings=tuple(dict.fromkeys(self._warnings)),
        )

    def _about(self) -> dict[str, str]:
        keys = ("name", "utility", "sector", "label")
        found = {key: self._fields[key].value for key in keys}
        return {key: value for key, value in found.items() if isinstance(value, str) and value}

    def _notes(self) -> tuple[str, ...]:
        notes = []
        for key in _NOTES:
            listed = self._fields[key].value
            pairs = [
                (label, str(value))
                for item in (listed if isinstance(listed, list) else [listed])
                if isinstance(item, dict)
                for label, value in item.items()
                # Entries such as "TOU-summer:Peak": "3" only name a period.
                if isinstance(value, str | Decimal) and not label.startswith("TOU-")
            ]
            notes += [f"{key}: {label.strip()} {value}" for label, value in pairs[:_TIERS_MAX]]
            if pairs:
                self._warnings.append(f"{key} is not billed: it is free text")
        return tuple(notes)

    def _currency(self) -> str | None:
        if self._fields["country"].value in (None, "", "USA", "US"):
            return "USD"
        self._warnings.append("country is not the USA, and the record names no currency")
        return None

    def _timed(self, key: str, unit: Field | str) -> TimedCharge | None:
        amount = self._fields[key].number()
        if not amount:
            return None
        return TimedCharge(amount, unit if isinstance(unit, str) else unit.choice(_TIME_UNITS))

    def _by_hour(self, kind: str) -> Structure | None:
        key = f"{kind}ratestructure"
        periods = self._periods(self._fields[key], is_energy=kind == "energy")
        if not periods:
            return None
        weekdays, weekends = (
            tuple(
                tuple(hour.index(len(periods), key) for hour in month.items(24, 24, "hours"))
                for month in self._fields[f"{kind}{days}schedule"].items(12, 12, "months")
            )
            for days in ("weekday", "weekend")
        )
        is_daily = kind == "demand" and self._is_daily("demandrateunit")
        return Structure(periods, weekdays, weekends, is_daily)

    def _flat_demand(self) -> Structure | None:
        key, months = "flatdemandstructure", self._fields["flatdemandmonths"]
        periods = self._periods(self._fields[key], is_energy=False)
        if not periods:
            return None
        chosen = [0] * 12
        if months.is_given or len(periods) > 1:
            chosen = [month.index(len(periods), key) for month in months.items(12, 12, "months")]
        hours = tuple((period,) * 24 for period in chosen)
        return Structure(periods, hours, hours, self._is_daily("flatdemandunit"))

    def _is_daily(self, key: str) -> bool:
        return self._unit(self._fields[key], _DEMAND_UNITS).endswith("daily")

    def _unit(self, field: Field, choices: tuple[str, ...]) -> str:
        unit = field.choice(choices)
        if "kVA" in unit:
            where = field.name.partition("[")[0]
            self._warnings.append(f"{where} is by kVA, which is billed as kW: a power factor of 1")
        return unit.replace("kVA", "kW")

    def _periods(self, field: Field, is_energy: bool) -> tuple[tuple[Tier, ...], ...]:
        if not field.is_given:
            return ()
        return tuple(self._tiers(one, is_energy) for one in field.items(1, _PERIODS_MAX, "periods"))

    def _tiers(self, period: Field, is_energy: bool) -> tuple[Tier, ...]:
        tiers: list[Tier] = []
        fields = period.items(1, _TIERS_MAX, "tiers")
        for field in fields:
            if not isinstance(field.value, dict):
                field.refuse_as('an object such as {"rate": 0.1}')
            elif field.value.keys().isdisjoint(("rate", "adj", "sell", "max", "unit")):
                field.refuse("has no rate")
            elif "rate" in field.value and not field["rate"].is_given:
                field["rate"].refuse_as("a number")
            elif tiers and tiers[-1].limit is None:
                self._warnings.append(f"{field.name} is not billed: the tier before it has no max")
            else:
                rate, adjustment, sell = (
                    field[k].number() or ZERO for k in ("rate", "adj", "sell")
                )
                limit = None if field is fields[-1] else _limit(field["max"])
                has_unit = is_energy and limit is not None
                unit = self._unit(field["unit"], _ENERGY_UNITS) if has_unit else ""
                tiers.append(Tier(rate, adjustment, sell if is_energy else ZERO, limit, unit))
        return tuple(tiers)

    def _fuel(self) -> tuple[Decimal, ...]:
        field = self._fields["fueladjustmentsmonthly"]
        months = field.items(12, 12, "prices") if field.is_given else []
        prices = tuple(month.number() or ZERO for month in months)
        return prices if any(prices) else ()

    def _ratchet(self) -> Ratchet | None:
        share = self._fields["lookbackpercent"].number(0, 1)
        if not share:
            return None
        if periods_back := self._fields["lookbackrange"].number(0, _LOOKBACK_MONTHS_MAX):
            return Ratchet(share, max(int(periods_back), 1), list(MONTHS))
        field = self._fields["lookbackmonths"]
        flags = field.items(12, 12, "flags") if field.is_given else []
        for flag in flags:
            if flag.value not in (True, False):
                flag.refuse_as("true or false")
        if months := [month for month, flag in enumerate(flags) if flag.value]:
            return Ratchet(share, 11, months)
        self._warnings.append("lookbackpercent is not billed: the record gives it no months")
        return None

    def _window_seconds(self) -> int | None:
        minutes = self._fields["demandwindow"].number(0)
        if minutes and (minutes % 1 or minutes > 60 or 1440 % minutes):
            self._warnings.append(
                f"demandwindow of {minutes:f} minutes is not applied: "
                "a window must be an hour or less, and divide a day"
            )
            return None
        return int(minutes) * 60 if minutes else None


def _limit(field: Field) -> Decimal | None:
    if isinstance(field.value, Decimal) and not field.value.is_nan() and field.value >= _OPEN_LIMIT:
        return None
    return field.number(0)


def _has_a_price(value: Any, depth: int = 3) -> bool:
    if isinstance(value, list | dict):
        inner = [value.get("rate"), value.get("adj")] if isinstance(value, dict) else value
        return depth > 0 and any(_has_a_price(one, depth - 1) for one in inner)
    return bool(value)
