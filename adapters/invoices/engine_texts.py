"""Translates what the engine itself has written on a bill, and leaves users' text alone.

Bills record such texts in English. One is known by its place, and by matching the English
catalogue's phrase as a whole.
"""

import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from meterbook.adapters.invoices.wording import Wording, catalogue
from meterbook.application.billing.invoice import Charged, InvoiceLine
from meterbook.domain.billing.ledger import Activity
from meterbook.domain.rating.determinants import ROUNDING

_EDGE = r"\d{4}-\d\d-\d\d(?: \d\d:\d\d)?"
_NUMBER = r"[0-9]+(?:\.[0-9]+)?"
_PLACEHOLDERS = {
    "day": r"\d{4}-\d\d-\d\d",
    "period": f"{_EDGE} to {_EDGE}",
    "days": _NUMBER,
    "whole": _NUMBER,
    "number": "[0-9]+",
    "percent": f"{_NUMBER}%",
    "bill": r"\S+",
}
_ENDINGS_OF_FORMS = ("line_block", "line_adjustment")
_ENDINGS_OF_PRICES = ("line_minimum", "line_maximum", "line_fixed", "line_pooled")
_ENDINGS_OF_CHARGES = (*_ENDINGS_OF_FORMS, *_ENDINGS_OF_PRICES, "line_billed_before")
_ENDINGS_MAX = 3
_CANCELED_CHARGE = re.compile(rf"(.*?), ({_EDGE} to {_EDGE})(?: \((.*)\))?", re.DOTALL)
_WITH_REASON = re.compile(r"(.*?)(?: \((.*)\))?", re.DOTALL)


class _Span(NamedTuple):
    start: datetime
    end: datetime


def line_name(words: Wording, line: InvoiceLine, charged: Charged) -> str:
    name = line.name
    if line.is_stated_tax:
        return _translated(words, name, ["line_tax"])
    if line.identifier == ROUNDING:
        stem, bracket, count = name.partition(" (")  # A name that comes twice is numbered.
        return _translated(words, stem, ["line_rounding"]) + bracket + count
    if charged.title and (found := _after_title(words, name, charged.title, _ENDINGS_MAX)):
        return found
    # A user names an identifier, so what tells its lines apart is the engine's.
    siblings = (each.name for each in charged.lines if each.identifier == line.identifier)
    has_ending = any(_pattern(key).fullmatch(name) for key in _ENDINGS_OF_FORMS)
    if line.identifier and has_ending and any(each != name for each in siblings):
        name = _translated(words, name, _ENDINGS_OF_FORMS)
    return _translated(words, name, ["line_to_total"])


def note(words: Wording, text: str) -> str:
    return _translated(words, text, _keys("note_"))


def reason(words: Wording, text: str) -> str:
    return _translated(words, text, _keys("reason_"))


def entry(words: Wording, activity: Activity) -> str:
    plain = [key for key in _keys("entry_") if key != "entry_canceled"]
    canceled = activity.is_reversal and _pattern("entry_canceled").fullmatch(activity.description)
    if words.is_plain_english or not canceled:
        return _translated(words, activity.description, plain)
    what, why = canceled["text"], None
    if activity.kind == "charge" and (found := _CANCELED_CHARGE.fullmatch(what)):
        what, why = f"{found[1]}, {_local(words, 'period', found[2])}", found[3]
    elif found := _WITH_REASON.fullmatch(what):
        what, why = _translated(words, found[1], plain), found[2]
    return words.say("entry_canceled", text=f"{what} ({reason(words, why)})" if why else what)


def _after_title(words: Wording, name: str, title: str, endings: int) -> str | None:
    """None unless it is the title, with nothing after it but the engine's endings."""
    if name == title:
        return name
    for key in _ENDINGS_OF_CHARGES if endings else ():
        found = _pattern(key).fullmatch(name)
        if found and (stem := _after_title(words, found["name"], title, endings - 1)):
            return words.say(key, **found.groupdict() | {"name": stem})
    return None


def _translated(words: Wording, text: str, keys: Iterable[str]) -> str:
    for key in () if words.is_plain_english else keys:
        if found := _pattern(key).fullmatch(text):
            values = {name: _local(words, name, each) for name, each in found.groupdict().items()}
            return words.say(key, **values)
    return text


def _local(words: Wording, placeholder: str, text: str) -> str:
    match placeholder:
        case "day":
            return words.day(date.fromisoformat(text))
        case "period":
            start, end = map(datetime.fromisoformat, text.split(" to "))
            # Without times, the last day is part of the period.
            return words.period(_Span(start, end if ":" in text else end + timedelta(days=1)))
        case "days" | "whole":
            return words.quantity(Decimal(text), places=2)
        case "percent":
            return words.percent(Decimal(text[:-1]))
    return text


@cache
def _keys(prefix: str) -> tuple[str, ...]:
    return tuple(key for key in catalogue("en") if key.startswith(prefix))


@cache
def _pattern(key: str) -> re.Pattern[str]:
    def group(found: re.Match[str]) -> str:
        return f"(?P<{found[1]}>{_PLACEHOLDERS.get(found[1], '.+')})"

    return re.compile(re.sub(r"\\\{(\w+)\\\}", group, re.escape(catalogue("en")[key])), re.DOTALL)
