"""A country's public holidays, from the `holidays` library."""

import warnings
from datetime import date
from functools import lru_cache

from meterbook.application.configuration.findings import quoted
from meterbook.domain.errors import Fault, InputError

YEARS = range(2000, 2061)


@lru_cache(maxsize=64)
def public_holidays(country: str, subdivision: str | None = None) -> tuple[date, ...]:
    import holidays

    countries = holidays.list_supported_countries()
    if (code := country.upper()) not in countries:
        remedy = "Give its ISO 3166 code, such as US or DE."
        raise InputError(Fault(f"no holidays are known for {quoted(country)}", remedy=remedy))
    parts = {each.upper(): each for each in countries[code]}
    part = subdivision and parts.get(subdivision.upper().removeprefix(f"{code}-"), subdivision)
    try:
        with warnings.catch_warnings():
            # The library warns of years for which a country's lunar dates are not yet fixed.
            warnings.simplefilter("ignore")
            return tuple(sorted(holidays.country_holidays(code, part, YEARS)))
    except NotImplementedError:
        cause = f"{code} has no subdivision {quoted(subdivision)}"
        remedy = f"Choose from: {', '.join(countries[code])}." if parts else "Leave it out."
        raise InputError(Fault(cause, remedy=remedy)) from None
