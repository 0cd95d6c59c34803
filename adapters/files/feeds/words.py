"""The words of banks' exports, which `words.yaml` lists under what they stand for."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import Literal

from meterbook.adapters.files.tables.languages import folded

Meaning = Literal[
    "booking_date", "date", "transaction_date", "value_date", "any_date",
    "booked_amount", "amount", "any_amount", "foreign_amount", "not_amount",
    "debit", "credit", "balance",
    "id", "own_account", "account", "other_account", "party", "bank", "type", "direction",
    "currency", "booked_currency", "status", "changing",
    "credit_word", "debit_word", "booked_word", "unbooked_word",
    "balance_label", "total_label", "as_of", "account_label",
]  # fmt: skip

_CHARACTERS_MAX = 80
_OTHER_CODE_PAGES = ("cp1250", "cp1251", "cp1254", "cp1257")
_CODES = (
    "AED AUD BGN BRL CAD CHF CNY CZK DKK EUR GBP HKD HRK HUF IDR ILS INR ISK JPY KES KRW MXN MYR "
    "NGN NOK NZD PHP PLN RON RSD RUB SEK SGD THB TRY UAH USD ZAR"
)
_NAMED = {"€": "EUR", "euro": "EUR", "£": "GBP", "$": None, "kr": None, "r$": None}
_UNIT = rf"(?:\b(?:{_CODES.replace(' ', '|')}|euro[as]?|kr)\b|r?\$|[€£])"
_IN_A_CURRENCY = re.compile(rf"(?:\b(?:in|en|em|i|w|v) )?({_UNIT})", re.IGNORECASE)


def squeezed(text: str) -> str:
    return re.sub(r"[\W_]+", "", folded(text))


@cache
def _lists() -> dict[Meaning, tuple[set[str], list[str]]]:
    """Each meaning's whole words, and the patterns of those with a `*`."""
    import yaml

    text = Path(__file__).with_suffix(".yaml").read_text("utf-8")
    lists: dict[Meaning, tuple[set[str], list[str]]] = {}
    for meaning, entries in yaml.load(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)).items():
        words = folded(entries).replace("_", "").split()
        lists[meaning] = {*words}, [word for word in words if "*" in word]
    return lists


def words_for(meaning: Meaning) -> list[str]:
    return sorted(_lists()[meaning][0])


def _fits(word: str, pattern: str) -> bool:
    if pattern[0] != "*":
        return word.startswith(pattern[:-1])
    return pattern[1:-1] in word if pattern[-1] == "*" else word.endswith(pattern[1:])


@lru_cache(2**12)
def meanings(text: str) -> frozenset[Meaning]:
    """What a heading or a cell may stand for. A currency counts only if it stands alone."""
    if len(text) > _CHARACTERS_MAX:
        return frozenset()
    bare = _IN_A_CURRENCY.sub("", text.replace("_", " "))
    if bare != text and not squeezed(bare) and currency_in(text):
        return frozenset({"any_amount"})
    words = {*map(squeezed, _readings(bare))}
    return frozenset(
        meaning
        for meaning, (whole, patterns) in _lists().items()
        if words & whole or any(_fits(word, each) for word in words for each in patterns)
    )


def _readings(text: str) -> Iterator[str]:
    """A file without a mark of its encoding may have been read in the wrong code page."""
    yield text
    for page in () if text.isascii() else _OTHER_CODE_PAGES:
        with suppress(UnicodeError):
            yield text.encode("cp1252").decode(page)


def currency_in(heading: str) -> str | None:
    """As in `Amount (EUR)`."""
    found = _IN_A_CURRENCY.search(heading.replace("_", " "))
    return _NAMED.get(found[1].lower()[:4], found[1].upper()) if found else None
