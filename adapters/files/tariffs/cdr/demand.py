"""Reads demand charges, whose fields often say something else than their descriptions."""

import re
from collections.abc import Sequence

from meterbook.adapters.files.tariffs.cdr.fields import (
    amount,
    code,
    entries,
    is_aest,
    one_of,
    text,
    wording,
)
from meterbook.adapters.files.tariffs.cdr.plan import Demand, Remarks
from meterbook.adapters.files.tariffs.cdr.times import (
    Dates,
    Week,
    dates_of,
    typed_window,
    window_of,
)
from meterbook.adapters.files.tariffs.json_fields import JsonField
from meterbook.application.ports.tariff_files import TariffOptions
from meterbook.domain.errors import InputError

_DAILY_PRICE_MAX = 2
_MONTHLY_PRICE_MIN = 1
_LOOKS_BACK = re.compile(r"\b(1[1-3]|twelve|thirteen)[ -]month|rolling", re.IGNORECASE)
_WITHOUT = "Give --leave-out demand to bill without it."


def demands(
    contract: JsonField, periods: Sequence[JsonField], options: TariffOptions, remarks: Remarks
) -> tuple[Demand, ...]:
    charges = [
        (period, charge)
        for period in periods
        for charge in entries(period["demandcharges"], required=is_for_demand(period))
        if amount(charge["amount"])
    ]
    if charges and "demand" in options.parts_left_out:
        remarks.leave_out("demand charges")
        return ()
    found: list[Demand] = []
    for period, charge in charges:
        dates = dates_of(period, periods)
        if any(dates.days & each.dates.days for each in found):
            charge.refuse("is a second demand charge in its season, and may replace one", _WITHOUT)
        found.append(_demand(charge, dates, is_aest(period, contract), options))
    if any(_LOOKS_BACK.search(wording(charge)) for _, charge in charges):
        details = "a description speaks of them, but each month pays for its own peak"
        remarks.leave_out("demand peaks of earlier months", details)
    return tuple(found)


def is_for_demand(period: JsonField) -> bool:
    return code(period["rateblockutype"]) == "DEMANDCHARGES"


def _quoted(charge: JsonField) -> str:
    said = text(charge["description"], 200)
    return f' The plan says: "{said}"' if said else ""


def _demand(charge: JsonField, dates: Dates, aest: bool, options: TariffOptions) -> Demand:
    unit = code(charge["measureunit"])
    if unit not in ("", "KW", "KWH") or re.search(r"kva\b", wording(charge), re.IGNORECASE):
        charge.refuse("is not priced by the kW", _WITHOUT)
    for limit in (charge["mindemand"], charge["maxdemand"]):
        if limit.number(0):
            limit.refuse("may be a threshold, a tier or a least charge", _WITHOUT)
    measured = one_of(charge["measurementperiod"], "MONTH", "DAY", "TARIFF_PERIOD")
    if measured != "MONTH" and not options.demand_peak:
        charge["measurementperiod"].refuse(
            f"is {measured}, which plans also write for a monthly peak",
            "Give --demand-peak month for each month's highest half hour, --demand-peak day for "
            f"each day's, or --leave-out demand.{_quoted(charge)}",
        )
    is_measured_daily = measured != "MONTH" and options.demand_peak == "day"
    is_priced_daily = _is_priced_daily(charge, options)
    if is_measured_daily and not is_priced_daily:
        charge.refuse("is priced by the month", "Give --demand-peak month.")
    week, price = _week(charge, aest, options), amount(charge["amount"])
    return Demand(dates, week, aest, price, is_priced_daily, is_measured_daily)


def _is_priced_daily(charge: JsonField, options: TariffOptions) -> bool:
    price = amount(charge["amount"])
    period = one_of(charge["chargeperiod"], "DAY", "MONTH", "TARIFF_PERIOD")
    if {"DAY": price <= _DAILY_PRICE_MAX, "MONTH": price >= _MONTHLY_PRICE_MIN}.get(period):
        return period == "DAY"
    if not options.demand_price:
        charge["amount"].refuse(
            f"is {price:f} dollars a kW for each {period}, which is unlikely",
            "Say what it is for: give --demand-price day or month, or --leave-out demand."
            + _quoted(charge),
        )
    return options.demand_price != "month"


def _week(charge: JsonField, aest: bool, options: TariffOptions) -> Week:
    start, end = (code(charge[key]) for key in ("starttime", "endtime"))
    has_hours = start and end and start != end
    if has_hours and charge["days"].is_given and (week := window_of(charge, aest)):
        return week
    example = '"Mon-Fri 15:00-21:00" or "Mon-Sun 00:00-24:00"'
    if options.demand_window:
        if week := typed_window(options.demand_window) or 0:
            return week
        raise InputError(f"--demand-window is {options.demand_window[:60]!r}. Write {example}.")
    charge.refuse(
        f"does not give its days (its hours are {start}-{end})" if has_hours else "has no hours",
        f"Give --demand-window, such as {example}, or --leave-out demand.{_quoted(charge)}",
    )
    return 0
