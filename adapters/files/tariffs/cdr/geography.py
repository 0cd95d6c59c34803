"""The time zones of the places where a plan is offered."""

import re

from meterbook.adapters.files.tariffs.cdr.fields import text
from meterbook.adapters.files.tariffs.json_fields import JsonField

_BY_DISTRIBUTOR = {
    "Sydney": "ausgrid|endeavour|essential|evoenergy|actew",
    "Melbourne": "citipower|powercor|jemena|united|ausnet",
    "Brisbane": "energex|ergon",
    "Adelaide": "sa power|sapn",
    "Hobart": "tasnetworks",
}
_BY_POSTCODE = {
    "2880": "Broken_Hill",
    "2": "Sydney",
    "3": "Melbourne",
    "4": "Brisbane",
    "5": "Adelaide",
    "6": "Perth",
    "7": "Hobart",
    "08": "Darwin",
}


def zones_of(plan: JsonField) -> tuple[str, ...]:
    """The likeliest first: those of its distributors, then those of its postcodes."""
    geography = plan["geography"]
    names = " ".join(_texts(geography["distributors"])).lower()
    cities = [city for city, pattern in _BY_DISTRIBUTOR.items() if re.search(pattern, names)]
    for postcode in _texts(geography["includedpostcodes"]):
        cities += [city for start, city in _BY_POSTCODE.items() if postcode.startswith(start)][:1]
    return tuple(f"Australia/{city}" for city in dict.fromkeys(cities))


def _texts(field: JsonField) -> list[str]:
    return list(map(text, field.items(1, 20_000, "texts"))) if field.is_given else []
