"""The unit of a price, as a heading or a title states it."""

import re

_MONEY = {
    "€": "EUR",
    "euro": "EUR",
    "euros": "EUR",
    "£": "GBP",
    "$": "$",
    "kr": "kr",
    **dict.fromkeys(("c", "ct", "cent", "cents", "¢", "snt", "c€", "eurocent"), "c"),
    **dict.fromkeys(("p", "pence"), "p"),
    **dict.fromkeys(("øre", "öre", "ore"), "øre"),
}
_CODES = "EUR|GBP|USD|AUD|NZD|CAD|CHF|NOK|SEK|DKK|PLN|CZK|HUF|RON|BGN|TRY|JPY|INR|BRL|ZAR|SGD"
_PER = {
    each.casefold(): each
    for each in ("kWh", "MWh", "kW", "MW", "m3", "therm", "Dth", "GJ", "MMBtu", "day")
}
_UNIT = re.compile(
    rf"(?i)(?<![^\W_])({'|'.join(map(re.escape, _MONEY))}|{_CODES})"
    rf"(?:[\s_]*(?:/|per)[\s_]*|_)({'|'.join(_PER)})(?![^\W_])"
)


def price_unit(text: str) -> str | None:
    """In one spelling, so that €/MWh and EUR_per_MWh are known to be the same."""
    if not (found := _UNIT.search(text.replace("³", "3"))):
        return None
    money, per = found[1].casefold(), found[2].casefold()
    return f"{_MONEY.get(money, money.upper())}/{_PER.get(per, per)}"
