"""Warns of a currency that ISO 4217 does not have, where an item first names it."""

from collections.abc import Iterator
from functools import lru_cache

from meterbook.application.configuration.files import Trail
from meterbook.application.configuration.proposal import Proposal
from meterbook.domain.definition import Definition
from meterbook.domain.errors import InputError
from meterbook.domain.feeds.source import TransactionSource
from meterbook.domain.pricing.exchange import ExchangeRate
from meterbook.domain.rating.form import compile_form
from meterbook.domain.rating.rate import Rate
from meterbook.domain.values.currencies import currency_warning


def warn_of_unknown_currencies(proposal: Proposal) -> None:
    for name, item in proposal.items.items():
        for trail, code in _currencies(item):
            if warning := currency_warning(code):
                before = proposal.before(*name)
                if not before or code not in (known for _, known in _currencies(before)):
                    proposal.warnings.about(proposal.drafts[name], trail, warning)


def _currencies(item: Definition) -> Iterator[tuple[Trail, str]]:
    if code := vars(item).get("currency"):
        yield ("currency",), code
    if isinstance(item, ExchangeRate):
        yield from ((("id",), code) for code in item.id.split("/"))
    elif isinstance(item, TransactionSource) and (code := item.defaults.get("currency")):
        yield ("defaults", "currency"), code.strip().upper()
    elif isinstance(item, Rate):
        yield from (((), code) for each in item.versions if (code := form_currency(each.source)))


@lru_cache(maxsize=64)
def form_currency(source: str) -> str | None:
    if "CURRENCY" not in source.upper():
        return None
    try:
        return compile_form(source, "").currency
    except InputError:
        return None
