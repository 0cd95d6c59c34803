"""Discounts and fees: the few that every bill has, and the many that are only named."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from meterbook.adapters.files.tariffs.cdr.fields import amount, code, entries, one_of, text, wording
from meterbook.adapters.files.tariffs.cdr.plan import Discount, Membership, Remarks
from meterbook.adapters.files.tariffs.json_fields import JsonField
from meterbook.application.ports.tariff_files import TariffOptions

_TERMS = {"ANNUAL": "year", "MONTHLY": "month", "WEEKLY": "week", "DAILY": "day"}
_PRICED = ("tariffperiod", "controlledload", "solarfeedintariff")
_IN_PROSE = {
    "public holidays, which are billed as ordinary days": r"holiday|(business|work\w*).?day",
    "a clock, which is taken from timeZone alone": r"daylight|\bA[EC][DS]T\b|(local|standard) time",
    "market prices, which are billed at the listed rates": r"wholesale|spot price|market.linked",
}


def _names(found: Iterable[JsonField], key: str = "displayname") -> str:
    return "; ".join(dict.fromkeys(filter(None, (text(each[key]) for each in found))))


def discounts(contract: JsonField, options: TariffOptions, remarks: Remarks) -> Iterator[Discount]:
    every = entries(contract["discounts"])
    kinds = ("GUARANTEED", "CONDITIONAL", "OTHER")
    sure = [each for each in every if one_of(each["type"], *kinds) == "GUARANTEED"]
    if others := [each for each in every if each not in sure]:
        remarks.leave_out("conditional discounts", _names(others))
    if sure and "discounts" in options.parts_left_out:
        remarks.leave_out("guaranteed discounts", _names(sure))
        return
    for each in sure:
        method, name = code(each["methodutype"]), text(each["displayname"], 60)
        if method not in ("PERCENTOFBILL", "PERCENTOFUSE") or "estimat" in wording(each).lower():
            remedy = "Give --leave-out discounts to bill without it."
            each.refuse(f'("{name}") is not a set share of the usage or of the bill', remedy)
            continue
        if each["enddate"].is_given:
            remarks.warnings.append(
                f'the discount "{name}" ends on {text(each["enddate"])}, but every bill gets it'
            )
        yield Discount(name, amount(each[method.lower()]["rate"], 0, 1), method == "PERCENTOFBILL")


def memberships(
    contract: JsonField, options: TariffOptions, remarks: Remarks
) -> Iterator[Membership]:
    fees = entries(contract["fees"])
    own = [each for each in fees if code(each["type"]) == "MEMBERSHIP"]
    others = [each for each in fees if each not in own]
    if regular := [each for each in others if code(each["term"]) in (*_TERMS, "BIANNUAL")]:
        details = (f"{text(e['type'])} {text(e['amount'])} {text(e['term'])}" for e in regular)
        remarks.leave_out("recurring fees", "; ".join(details))
    if once := [each for each in others if each not in regular]:
        remarks.leave_out("one-off and payment fees", _names(once, "type"))
    if own and "membership" in options.parts_left_out:
        remarks.leave_out("membership")
        return
    for each in own:
        if not (price := amount(each["amount"])):
            continue
        if period := _TERMS.get(code(each["term"]), options.membership):
            yield Membership(price, period)
        else:
            each.refuse(
                f"is a membership of {price:f} dollars that does not say how often it is due",
                "Give --membership year, month, week or day, or --leave-out membership. "
                f'The plan says: "{text(each["description"], 200)}"',
            )


def name_the_rest(plan: JsonField, options: TariffOptions, remarks: Remarks) -> None:
    contract, metering = plan["electricitycontract"], entries(plan["meteringcharges"])
    for what, found in (
        ("incentives", entries(contract["incentives"])),
        ("GreenPower options", entries(contract["greenpowercharges"])),
        ("metering charges", metering),
    ):
        if found:
            remarks.leave_out(what, _names(found))
    if plan["gascontract"].is_given:
        remarks.leave_out("gas")
    for each in () if "metering" in options.parts_left_out else metering:
        if (most := each["maximumvalue"].number()) and most != each["minimumvalue"].number():
            remedy = "Give --leave-out metering to bill without it."
            each.refuse(f"is a range of up to {most:f} dollars, not a price", remedy)
    prose = " ".join(_texts([contract[key].value for key in (*_PRICED, "fees")]))
    for what, pattern in _IN_PROSE.items():
        if re.search(pattern, prose, re.IGNORECASE):
            remarks.warnings.append(f"the plan's descriptions mention {what}")


def _texts(values: list[Any]) -> Iterator[str]:
    while values:
        value = values.pop()
        if isinstance(value, str):
            yield value
        elif isinstance(value, dict | list):
            values += value.values() if isinstance(value, dict) else value
