"""Checks a record of the US Utility Rate Database (URDB), and keeps what prices a bill."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal, localcontext

from meterbook.adapters.files.tariffs.json_fields import VALUES_MAX, JsonField, JsonFile
from meterbook.adapters.files.tariffs.urdb_names import (
    STRUCTURES,
    TIER_KEYS,
    RecordFields,
    tiers_in,
)
from meterbook.adapters.files.tariffs.urdb_record import (
    MONTHS,
    SYSTEM_LOAD,
    ExportRule,
    Hours,
    Ratchet,
    Structure,
    Tier,
    TimedCharge,
    UrdbRecord,
)
from meterbook.adapters.files.tariffs.urdb_tiers import nested
from meterbook.application.configuration.findings import quoted
from meterbook.application.ports.tariff_files import Exports
from meterbook.domain.values.number import ARITHMETIC, ZERO

_PERIODS_MAX = 48
_TIERS_MAX = 24
_LOOKBACK_MONTHS_MAX = 36
_OPEN_LIMIT = Decimal("1E15")
"""Some tools write a huge number, such as 1e38, for a tier that has no limit."""
_DEMAND_UNITS = ("kW", "kVA", "hp", "kW daily", "kVA daily", "hp daily")
_ENERGY_UNITS = ("kWh", "kWh daily", *(f"kWh/{unit}" for unit in _DEMAND_UNITS))
_TIME_UNITS = ("$/month", "$/day", "$/year")
_ASKED = {"net-metering": ExportRule.NET_METERING, "net-billing": ExportRule.INSTANTANEOUS}
_NOTES = ("energyattrs", "demandattrs", "fixedattrs")


def read_record(text: str, name: str, exports: Exports | None = None) -> UrdbRecord:
    with localcontext(ARITHMETIC):
        file = JsonFile(text, name)
        record = _Reader(_only_record(file)).record(exports)
    file.stop_if_refused()
    return record


def _only_record(file: JsonFile) -> RecordFields:
    field = file.root
    if "items" in field.keys:
        field = field["items"]
    if isinstance(field.value, list):
        if len(field.value) != 1:
            field.refuse(f"holds {len(field.value)} tariffs", "Keep just the one to bill with.")
            file.stop_if_refused()
        field = field.items(1, 1, "tariffs")[0]
    priced = (*STRUCTURES, "fixedchargefirstmeter", "fixedmonthlycharge")
    fields = RecordFields(field)
    if not any(fields[key].is_given for key in priced):
        remedy = "Download it from the URDB as JSON, with detail=full."
        field.refuse(f"is no URDB tariff: it has none of {', '.join(priced)}", remedy)
    file.stop_if_refused()
    return fields


class _Reader:
    def __init__(self, fields: RecordFields) -> None:
        self._fields = fields
        self._warnings: list[str] = []
        self._left_out: list[str] = []

    def _leave_out(self, what: str, warning: str) -> None:
        """`what` goes on the bill, so it holds none of the record's own text."""
        self._left_out.append(what)
        self._warnings.append(warning)

    def record(self, exports: Exports | None) -> UrdbRecord:
        fields = self._fields
        if _has_a_price(fields["fixedchargeeaaddl"]):
            self._warnings.append(
                "fixedchargeeaaddl is not billed: each meter is billed as a first meter"
            )
        energy, flat_demand = self._by_hour("energy"), self._flat_demand()
        tiers = (tier for period in (energy.periods if energy else ()) for tier in period)
        has_billing_demand = flat_demand or any(tier.measure or tier.heading for tier in tiers)
        timed_demand, ratchet = self._by_hour("demand"), self._ratchet()
        if ratchet and timed_demand and not has_billing_demand:
            self._leave_out(
                "the demand ratchet",
                "the ratchet is not billed: the record has only time-of-use demand",
            )
        minimums = (
            self._timed("mincharge", fields["minchargeunits"])
            or self._timed("minmonthlycharge", "$/month"),
            self._timed("annualmincharge", "$/year"),
        )
        return UrdbRecord(
            about=self._about(),
            notes=self._notes(),
            currency=self._currency(),
            energy=energy,
            flat_demand=flat_demand,
            timed_demand=timed_demand,
            coincident_demand=self._coincident_demand(),
            fixed=self._timed("fixedchargefirstmeter", fields["fixedchargeunits"])
            or self._timed("fixedmonthlycharge", "$/month"),
            minimums=tuple({one.unit: one for one in reversed(minimums) if one}.values())[::-1],
            fuel=self._fuel(),
            ratchet=ratchet,
            window_seconds=self._window_seconds(),
            reactive=self._reactive(),
            exports=self._exports(exports),
            start=self._day("startdate", 0),
            end=self._day("enddate", 1),
            warnings=self._all_warnings(),
            left_out=tuple(dict.fromkeys(self._left_out)),
        )

    def _reactive(self) -> Decimal | None:
        if price := self._fields["demandreactivepowercharge"].number():
            self._warnings.append(
                "demandreactivepowercharge is billed only if the meter gives kVAr, and then on "
                "all of their peak: the record does not say how many are free"
            )
        return price or None

    def _exports(self, asked: Exports | None) -> ExportRule | None:
        field, rules = self._fields["dgrules"], {rule.lower(): rule for rule in ExportRule}
        rule = rules.get(" ".join(str(field.value).lower().split()))
        if field.is_given and not rule:
            self._warnings.append(f"dgrules is not read: it is none of {', '.join(ExportRule)}")
        if str(self._fields["usenetmetering"].value).strip().lower() in ("true", "1"):
            rule = rule or ExportRule.NET_METERING
        if rule and asked and not rule.lower().startswith(asked.replace("-", " ")):
            self._warnings.append(f"--exports is not used: the record says {rule}")
        return rule or _ASKED.get(asked or "")

    def _day(self, key: str, days_later: int) -> date | None:
        """The API gives seconds since 1970, and the bulk download an object with `$date`."""
        field = self._fields[key]
        value = field["$date"].value if "$date" in field.keys else field.value
        if not field.is_given or not value:
            return None
        with suppress(ValueError, ArithmeticError, OSError):
            if isinstance(value, Decimal) or str(value).isdecimal():
                seconds = float(value) / (1000 if "$date" in field.keys else 1)
                return datetime.fromtimestamp(seconds, UTC).date() + timedelta(days_later)
            return date.fromisoformat(str(value)[:10]) + timedelta(days_later)
        self._warnings.append(f"{key} is not read: it is no date")
        return None

    def _all_warnings(self) -> tuple[str, ...]:
        for key, meant in self._fields.misspelt().items():
            self._leave_out(
                f"a field that may mean {meant}",
                f"{quoted(key)} is not billed. Did you mean {meant}?",
            )
        return tuple(dict.fromkeys(self._warnings))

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
                for label, value in (
                    [(str(item["key"]), item["val"])]
                    if item.keys() == {"key", "val"}
                    else item.items()
                )
                # Entries such as "TOU-summer:Peak": "3" only name a period.
                if isinstance(value, str | Decimal) and not label.startswith("TOU-")
            ]
            notes += [f"{key}: {label.strip()} {value}" for label, value in pairs[:_TIERS_MAX]]
            if pairs:
                self._warnings.append(f"{key} is not billed: it is free text")
        return tuple(notes)

    def _currency(self) -> str | None:
        if str(self._fields["country"].value or "USA").strip().upper() in ("USA", "US"):
            return "USD"
        self._warnings.append("country is not the USA, and the record names no currency")
        return None

    def _timed(self, key: str, unit: JsonField | str) -> TimedCharge | None:
        amount = self._fields[key].number()
        if not amount:
            return None
        return TimedCharge(amount, unit if isinstance(unit, str) else unit.choice(_TIME_UNITS))

    def _by_hour(self, kind: str) -> Structure | None:
        key = f"{kind}ratestructure"
        unit = None if kind == "energy" else self._fields["demandrateunit"]
        periods = self._periods(self._fields[key], unit)
        if not periods:
            return None
        weekdays, weekends = (
            _hours(self._fields[f"{kind}{days}schedule"], len(periods), key)
            for days in ("weekday", "weekend")
        )
        return Structure(periods, weekdays, weekends, *_demand_unit(unit))

    def _coincident_demand(self) -> Structure | None:
        key, fields = "coincidentratestructure", self._fields
        unit, schedule = fields["coincidentrateunit"], fields["coincidentrateschedule"]
        if not _has_a_price(fields[key]) or not (periods := self._periods(fields[key], unit)):
            return None
        if len(periods) > 1 and not schedule.is_given:
            self._leave_out("coincident demand", f"{key} is not billed: it has no schedule")
            return None
        self._warnings.append(
            f"{key} is billed only if the system's load is known. "
            f"Give --series {SYSTEM_LOAD}=FILE#COLUMN."
        )
        hours = _hours(schedule, len(periods), key) if schedule.is_given else ((0,) * 24,) * 12
        return Structure(periods, hours, hours, *_demand_unit(unit))

    def _flat_demand(self) -> Structure | None:
        key, months = "flatdemandstructure", self._fields["flatdemandmonths"]
        unit = self._fields["flatdemandunit"]
        periods = self._periods(self._fields[key], unit)
        if not periods:
            return None
        chosen = [0] * 12
        if months.is_given or len(periods) > 1:
            chosen = [month.index(len(periods), key) for month in months.items(12, 12, "months")]
        hours = tuple((period,) * 24 for period in chosen)
        return Structure(periods, hours, hours, *_demand_unit(unit))

    def _periods(
        self, field: JsonField, demand_unit: JsonField | None
    ) -> tuple[tuple[Tier, ...], ...]:
        periods = field.items(1, _PERIODS_MAX, "periods") if field.is_given else []
        if periods and demand_unit and _demand_unit(demand_unit)[1] == "kVA":
            self._warnings.append(
                f"{demand_unit.name} is kVA, which are billed as kW unless the meter gives "
                "kVA or reactive energy"
            )
        return tuple(self._tiers(tiers_in(period), demand_unit) for period in periods)

    def _tiers(self, period: JsonField, demand_unit: JsonField | None) -> tuple[Tier, ...]:
        tiers: list[Tier] = []
        fields = period.items(1, _TIERS_MAX, "tiers")
        for field in fields:
            if not isinstance(field.value, dict):
                field.refuse_as('an object such as {"rate": 0.1}')
            elif field.keys.keys().isdisjoint(TIER_KEYS):
                field.refuse("has no rate")
            elif "rate" in field.keys and not field["rate"].is_given:
                field["rate"].refuse_as("a number")
            else:
                tiers.append(self._tier(field, demand_unit, is_last=field is fields[-1]))
        reached, unreached = nested(tiers) if tiers else ((), 0)
        for field in fields[len(fields) - unreached :]:
            self._leave_out(
                "tiers that follow one with no limit",
                f"{field.name} is not billed: the tier before it has no max",
            )
        return reached

    def _tier(self, field: JsonField, demand_unit: JsonField | None, is_last: bool) -> Tier:
        if unknown := [name for key, name in field.keys.items() if key not in TIER_KEYS]:
            known = ", ".join(TIER_KEYS)
            where = field.name.partition("[")[0]
            self._leave_out(
                "an unknown field of a tier",
                f"{quoted(unknown[0])} in {where} is not billed: a tier has {known}",
            )
        rate, adjustment, sell = (field[key].number() or ZERO for key in ("rate", "adj", "sell"))
        limit, unit = None if is_last else _limit(field["max"]), field["unit"]
        if demand_unit is None:
            # Without a limit the unit prices nothing, and only tells a block from a heading.
            is_read = limit is not None or str(unit.value).strip() in _ENERGY_UNITS
            own = unit.choice(_ENERGY_UNITS) if is_read else ""
            return Tier(rate, adjustment, sell, limit, own)
        (is_daily, measure), stated = _demand_unit(unit), _demand_unit(demand_unit)
        if is_daily and not stated[0]:
            unit.refuse(f"is by the day, but {demand_unit.name} is not", "Make them agree.")
        if measure not in ("kW", stated[1]):
            unit.refuse(f"is {measure}, but {demand_unit.name} is not", "Make them agree.")
        return Tier(rate, adjustment, ZERO, limit, "")

    def _fuel(self) -> tuple[Decimal, ...]:
        field = self._fields["fueladjustmentsmonthly"]
        months = field.items(12, 12, "prices") if field.is_given else []
        prices = tuple(month.number() or ZERO for month in months)
        return prices if any(prices) else ()

    def _ratchet(self) -> Ratchet | None:
        field, lookback = self._fields["demandratchetpercentage"], self._lookback()
        if not field.is_given:
            return lookback
        months = field.items(12, 12, "shares") if isinstance(field.value, list) else [field] * 12
        shares = [month.number(0, 100) or ZERO for month in months]
        if not any(shares):
            return lookback
        if lookback:
            self._leave_out(
                "a second demand ratchet",
                "demandratchetpercentage is not billed: lookbackpercent takes its place",
            )
            return lookback
        self._warnings.append(
            "demandratchetpercentage is taken of the highest peak of the last 11 months: "
            "the record does not say how far back it looks"
        )
        whole = 100 if max(shares) > 1 else 1
        return Ratchet(tuple(share / whole for share in shares), 11, list(MONTHS))

    def _lookback(self) -> Ratchet | None:
        share, back, field = (self._fields[f"lookback{e}"] for e in ("percent", "range", "months"))
        if not (part := share.number(0, 1)):
            return None
        if periods_back := back.number(0, _LOOKBACK_MONTHS_MAX):
            if periods_back % 1:
                back.refuse_as("a whole number of months")
            return Ratchet((part,) * 12, int(periods_back), list(MONTHS))
        flags = field.items(12, 12, "flags") if field.is_given else []
        for flag in flags:
            if flag.value not in (True, False):
                flag.refuse_as("true or false")
        if months := [month for month, flag in enumerate(flags) if flag.value]:
            return Ratchet((part,) * 12, 11, months)
        self._leave_out(
            "the demand ratchet", "lookbackpercent is not billed: the record gives it no months"
        )
        return None

    def _window_seconds(self) -> int | None:
        minutes = self._fields["demandwindow"].number(0)
        if minutes and (minutes % 1 or minutes > 60 or 1440 % minutes):
            self._leave_out(
                "the demand window. The peak is that of single readings",
                f"demandwindow of {minutes:f} minutes is not applied: "
                "a window must be an hour or less, and divide a day",
            )
            return None
        return int(minutes) * 60 if minutes else None


def _hours(schedule: JsonField, count: int, of: str) -> Hours:
    return tuple(
        tuple(hour.index(count, of) for hour in month.items(24, 24, "hours"))
        for month in schedule.items(12, 12, "months")
    )


def _demand_unit(field: JsonField | None) -> tuple[bool, str]:
    """Whether it is for each day, and its measure."""
    measure, _, daily = (field.choice(_DEMAND_UNITS) if field else "kW").partition(" ")
    return bool(daily), measure


def _limit(field: JsonField) -> Decimal | None:
    if isinstance(field.value, Decimal) and not field.value.is_nan() and field.value >= _OPEN_LIMIT:
        return None
    return field.number(0)


def _has_a_price(field: JsonField, depth: int = 3) -> bool:
    if not isinstance((field := tiers_in(field)).value, list | dict):
        return bool(field.value) and not re.fullmatch(r"[0.\s]*", str(field.value))
    inner = (
        [field["rate"], field["adj"]]
        if isinstance(field.value, dict)
        else field.items(0, VALUES_MAX, "")
    )
    return depth > 0 and any(_has_a_price(one, depth - 1) for one in inner)
