"""Reads the parts of a postal address from its text, and knows which countries there are."""

import re
from functools import cache
from importlib.resources import files

from meterbook.adapters.einvoices.model import Address

KOSOVO = "1A"
_NORTHERN_IRELAND = "XI"
# Where an address ends with a line such as "10115 Berlin", the form of the postcode.
_POSTCODES = {
    country: re.compile(rf"({form}) +(\D.*)")
    for form, countries in {
        "[0-9]{4}": "AT BE BG CH CY DK LI LU NO SI",
        "[0-9]{5}": "DE EE ES FI FR HR IT MC",
        "[0-9]{3} ?[0-9]{2}": "CZ GR SE SK",
        "[0-9]{4} ?[A-Z]{2}": "NL",
        "[0-9]{2}-[0-9]{3}": "PL",
        "[0-9]{4}-[0-9]{3}": "PT",
    }.items()
    for country in countries.split()
}


@cache
def countries() -> frozenset[str]:
    """ISO 3166-1, and the two that EN 16931 adds to it."""
    table = files("tzdata").joinpath("zoneinfo", "iso3166.tab").read_text("utf-8")
    return frozenset({*re.findall(r"^[A-Z]{2}(?=\t)", table, re.M), KOSOVO, _NORTHERN_IRELAND})


def address_lines(text: str | None) -> list[str]:
    return [each.strip() for each in (text or "").splitlines() if each.strip()]


def address(text: str | None, country: str) -> Address:
    lines, postcode, city = address_lines(text), None, None
    if len(lines) == 1 and country in _POSTCODES:
        street, _, place = lines[0].rpartition(", ")
        lines = [street, place] if street and _POSTCODES[country].fullmatch(place) else lines
    if lines[1:] and country in _POSTCODES and (found := _POSTCODES[country].fullmatch(lines[-1])):
        lines, (postcode, city) = lines[:-1], found.groups()
    first, second, *_ = (*lines, None, None)
    return Address((first, second, ", ".join(lines[2:]) or None), postcode, city, country)
