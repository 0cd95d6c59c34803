"""Tells the booked amount and its currency from a foreign amount and its own."""

import re
from collections.abc import Mapping

from meterbook.adapters.files.feeds.sample import Sample
from meterbook.adapters.files.feeds.words import currency_in, meanings

_CODE = re.compile("[A-Z]{3}")


def is_foreign_amount(heading: str) -> bool:
    return {"foreign_amount", "any_amount"} <= meanings(heading)


def of_the_amount(
    currencies: list[str], money: list[str], headings: Mapping[str, str]
) -> list[str]:
    """Those of some columns of currencies that belong to no other amount."""
    if any(currency_in(headings[each]) for each in money):
        return []
    names = list(headings)
    said = {each: meanings(headings[each]) for each in names if each not in money}
    others = [each for each in said if is_foreign_amount(headings[each])]
    if any("booked_amount" in meanings(headings[each]) for each in money):
        others += (each for each, own in said.items() if "amount" in own)

    def beside(amounts: list[str], *steps: int) -> list[str]:
        places = {names.index(each) + step for each in amounts for step in steps}
        return [each for each in currencies if names.index(each) in places]

    foreign = beside(others, 1, -1)
    return beside(money, 1) or beside(money, -1) or [e for e in currencies if e not in foreign]


def rivals_by_currency(
    best: str, amounts: list[str], headings: Mapping[str, str], sample: Sample
) -> list[str]:
    """Where a row has two currencies, a plain `Amount` may be the foreign one of two."""
    if "booked_amount" in meanings(headings[best]):
        return []
    columns = (sample.cells(each) for each in headings if "type" not in meanings(headings[each]))
    codes = {tuple(cells) for cells in columns if cells and all(map(_CODE.fullmatch, cells))}
    if len(codes) < 2:
        return []
    return [each for each in amounts if each != best and "" not in sample.cells(each)]
