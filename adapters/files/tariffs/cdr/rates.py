"""Reads prices by the kWh: their blocks, and the windows in which they hold."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from functools import reduce
from operator import or_

from meterbook.adapters.files.tariffs.cdr.fields import amount, code, entries, one_of, text
from meterbook.adapters.files.tariffs.cdr.plan import Block, Rate
from meterbook.adapters.files.tariffs.cdr.times import flaw_in, window_of
from meterbook.adapters.files.tariffs.json_fields import JsonField
from meterbook.application.ports.tariff_files import TariffOptions

ASK_RETAILER = "Ask the retailer what holds, and correct the file."

_PRICE_MAX = 5
_DAILY_EXPORT_KWH_MAX = 50
_YEARLY_USAGE_KWH_MIN = 1500
_PERIODS = {
    **dict.fromkeys(("P1D", "DAY"), "day"),
    **dict.fromkeys(("P1M", "MONTH"), "month"),
    **dict.fromkeys(("P3M", "QUARTER"), "quarter"),
    **dict.fromkeys(("P1Y", "P12M", "YEAR", ""), "year"),
}


def _price(field: JsonField) -> Decimal:
    price = amount(field, None)
    if abs(price) > _PRICE_MAX:
        field.refuse(f"is {price:f} dollars a kWh", "If it is in cents, write it in dollars.")
    return price


def _blocks(holder: JsonField) -> tuple[Block, ...]:
    if holder["amount"].is_given and not holder["rates"].is_given:
        return (Block(_price(holder["amount"])),)
    blocks: list[Block] = []
    for each in entries(holder["rates"], required=True):
        each["measureunit"].choice(("KWH",))
        block = Block(_price(each["unitprice"]), each["volume"].number(0) or None)
        if not blocks or blocks[-1].width_kwh:
            blocks.append(block)
        elif block.price != blocks[-1].price:
            each.refuse("follows a rate with no volume, so it has no start", ASK_RETAILER)
    return tuple(blocks) or (Block(Decimal(0)),)


def _rate(holder: JsonField) -> Rate:
    name = text(holder["displayname"], 40) or code(holder["type"]).replace("_", " ").capitalize()
    blocks, period = _blocks(holder), holder["period"]
    if not blocks[0].width_kwh:
        return Rate(name, blocks)
    if code(period) not in _PERIODS:
        period.refuse_as("one of: P1D, P1M, P3M, P1Y")
    return Rate(name, blocks, _PERIODS.get(code(period), "day"))


def _usage_rate(holder: JsonField, options: TariffOptions) -> Rate:
    rate = _rate(holder)
    width = rate.blocks[0].width_kwh
    if width and rate.period == "year" and width < _YEARLY_USAGE_KWH_MIN:
        if options.block_period:
            return replace(rate, period=options.block_period)
        holder.refuse(
            f"has a block of {width:f} kWh a year, which is too small to be yearly",
            "Say what it is for: give --block-period day, month, quarter or year.",
        )
    return rate


def export_rate(holder: JsonField) -> Rate:
    """Plans mark a daily allowance as yearly, and say otherwise only in its description."""
    rate = _rate(holder)
    width = rate.blocks[0].width_kwh
    is_daily = width and rate.period == "year" and width <= _DAILY_EXPORT_KWH_MAX
    return replace(rate, period="day") if is_daily else rate


def timed(rate: Rate, windows: JsonField, is_aest: bool) -> Rate:
    weeks = (window_of(each, is_aest) for each in entries(windows, required=True))
    return replace(rate, week=reduce(or_, weeks, 0))


def rate_holders(entry: JsonField) -> tuple[list[JsonField], bool]:
    """The objects that hold the rates of a season or a controlled load, and if they are timed."""
    if one_of(entry["rateblockutype"], "singleRate", "timeOfUseRates") == "singleRate":
        return entries(entry["singlerate"], required=True), False
    return entries(entry["timeofuserates"], required=True), True


def usage_rates(
    holders: Sequence[JsonField], is_timed: bool, is_aest: bool, options: TariffOptions
) -> tuple[Rate, ...]:
    rates = [(_usage_rate(each, options), each["timeofuse"]) for each in holders]
    return tuple(timed(rate, windows, is_aest) if is_timed else rate for rate, windows in rates)


def check_week(field: JsonField, rates: Sequence[Rate]) -> None:
    if rates and (flaw := flaw_in(rate.week for rate in rates)):
        field.refuse(f"has {flaw}", ASK_RETAILER)
