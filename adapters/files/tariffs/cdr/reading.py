"""Reads the JSON of Get Generic Plan Detail, in versions 1 to 3."""

from collections import Counter
from collections.abc import Sequence
from difflib import get_close_matches

from meterbook.adapters.files.tariffs.cdr.demand import demands, is_for_demand
from meterbook.adapters.files.tariffs.cdr.extras import discounts, memberships, name_the_rest
from meterbook.adapters.files.tariffs.cdr.fields import amount, code, entries, is_aest, text
from meterbook.adapters.files.tariffs.cdr.geography import zones_of
from meterbook.adapters.files.tariffs.cdr.offers import controlled_loads, feed_in
from meterbook.adapters.files.tariffs.cdr.plan import Plan, Prices, Remarks, Season
from meterbook.adapters.files.tariffs.cdr.rates import (
    ASK_RETAILER,
    check_week,
    rate_holders,
    usage_rates,
)
from meterbook.adapters.files.tariffs.cdr.times import YEAR, dates_of, day_name
from meterbook.adapters.files.tariffs.json_fields import JsonField, JsonFile
from meterbook.application.ports.tariff_files import TariffOptions

_OPTIONAL = ("controlledload", "solarfeedintariff", "discounts", "fees", "timezone")
_DETAIL = "Download one plan's detail, from .../cds-au/v1/energy/plans/PLAN_ID."


def read_plan(json_text: str, name: str, options: TariffOptions) -> Plan:
    file, remarks = JsonFile(json_text, name), Remarks()
    plan = file.root["data"] if file.root["data"].is_given else file.root
    _check_kind(plan)
    file.stop_if_refused()
    contract = plan["electricitycontract"]
    periods = entries(contract["tariffperiod"], required=True)
    file.stop_if_refused()
    found = Plan(
        title=", ".join(filter(None, (text(plan["displayname"]), text(plan["brandname"])))),
        id=text(plan["planid"]),
        zones=zones_of(plan),
        seasons=_seasons(contract, periods, options),
        demands=demands(contract, periods, options, remarks),
        controlled=controlled_loads(contract, options),
        are_channels_stated=options.controlled_load is not None,
        feed_in=feed_in(contract, options, remarks),
        discounts=tuple(discounts(contract, options, remarks)),
        memberships=tuple(memberships(contract, options, remarks)),
        remarks=remarks,
    )
    name_the_rest(plan, options, remarks)
    _refuse_misspelt(contract, _OPTIONAL)
    for period in periods:
        _refuse_misspelt(period, ("demandcharges", "timezone"))
    file.stop_if_refused()
    return found


def _check_kind(plan: JsonField) -> None:
    contract = plan["electricitycontract"]
    if isinstance(plan.value, list) or "plans" in plan.keys:
        plan.file.refuse(plan.path, "this is a list of plans, not one plan's prices", _DETAIL)
    elif not contract.is_given and (
        code(plan["fueltype"]) == "GAS" or plan["gascontract"].is_given
    ):
        plan.file.refuse(plan.path, "this is a gas plan, and only electricity plans are read")
    elif not isinstance(contract.value, dict):
        contract.refuse("is missing, so the plan has no prices", _DETAIL)
    elif code(contract["pricingmodel"]) == "QUOTA":
        contract["pricingmodel"].refuse("is QUOTA, whose allowance the standard has no field for")


def _refuse_misspelt(holder: JsonField, optional: Sequence[str]) -> None:
    missing = [key for key in optional if key not in holder.keys]
    for key in list(holder.keys)[:100]:
        if like := get_close_matches(key[:40], missing, 1, 0.85):
            holder[key].refuse(f"is no field of the standard, though {like[0]} is", "Rename it.")


def _supply(period: JsonField) -> JsonField:
    return period.member("dailysupplycharge", "dailysupplycharges")


def _seasons(
    contract: JsonField, periods: Sequence[JsonField], options: TariffOptions
) -> tuple[Season, ...]:
    own = [each for each in periods if not is_for_demand(each)]
    seasons = tuple(Season(dates_of(e, own), _prices(e, contract, options)) for e in own)
    counts = Counter(day for each in seasons for day in each.dates.days)
    if (day := next((n for n in range(len(YEAR)) if counts[n] != 1), None)) is not None:
        cause = f"has {counts[day] or 'no'} seasons with usage rates on {day_name(day)}"
        contract["tariffperiod"].refuse(cause, ASK_RETAILER)
    for period in filter(is_for_demand, periods):
        daily = _supply(period).number(0)
        if daily and all(each.prices.daily != daily for each in seasons):
            _supply(period).refuse("differs from that of the usage rates", ASK_RETAILER)
    return seasons


def _prices(period: JsonField, contract: JsonField, options: TariffOptions) -> Prices:
    aest = is_aest(period, contract)
    rates = usage_rates(*rate_holders(period), aest, options)
    check_week(period, rates)
    if code(period["dailysupplychargetype"]) == "BAND":
        remedy = "Make its dailySupplyChargeType SINGLE, with your band's dailySupplyCharge."
        period.refuse("has a supply charge in bands, and does not say what picks one", remedy)
        return Prices(rates, aest)
    return Prices(rates, aest, amount(_supply(period)))
