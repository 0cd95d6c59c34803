"""The names that a rate form can count on, and their units."""

import re

_ELECTRIC = ("kWh", "kW", "kVArh", "kVAr", "kVAh", "kVA")
_OTHER = ("therm", "m3", "ft3", "ccf", "mcf", "gal", "L", "MJ", "GJ", "BTU")
UNITS = {unit.upper(): unit for unit in (*_ELECTRIC, *_OTHER)}
USUAL = frozenset(name + suffix for name in UNITS for suffix in ("", "_EXPORT"))
ENERGY_BEHIND = {
    rate + suffix: f"{rate}H{suffix}"
    for rate in ("KW", "KVAR", "KVA")
    for suffix in ("", "_EXPORT")
}
"""For each kind of demand, the determinant whose readings it comes from."""

LENGTHS = {"NUMDAYS": "day", "MONTH_SHARE": "month", "HOURS_PER_MONTH": "hour"}
OF_THE_PERIOD = ("BILL_START", "BILL_STOP", "BILL_PERIOD", "READ_DATE", *LENGTHS)
TOTAL = "$EFFECTIVE_REVENUE"
TAX = "$TAX"
"""A line with this identifier is a tax itself."""
ROUNDING = "$ROUNDING"
"""The identifier of the line that ROUNDING "TOTAL" adds."""


def unit_named_in(identifier: str) -> str | None:
    """The unit that a name such as BILLING_KW states, if it states just one."""
    units = {
        UNITS[word] for word in re.split(r"[_.#]", identifier) if word in UNITS and word != "L"
    }
    return units.pop() if len(units) == 1 else LENGTHS.get(identifier) or UNITS.get(identifier)
