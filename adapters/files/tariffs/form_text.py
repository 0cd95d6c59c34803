"""The pieces of text from which a translated tariff's form is put together."""

import textwrap
from collections.abc import Iterable, Iterator
from decimal import Decimal

from meterbook.application.ports.tariff_files import NOT_BILLED
from meterbook.domain.rating.functions.dates import MONTH_NAMES
from meterbook.domain.rating.language.source import printable
from meterbook.domain.values.number import plain

Lines = Iterator[str]

_WIDTH = 97
_COMMENT_CHARACTERS_MAX = 500


def indented(lines: Iterable[str]) -> Lines:
    return (f"    {line}" if line else "" for line in lines)


def when(condition: str, lines: Iterable[str], otherwise: Iterable[str] = ()) -> Lines:
    yield f"IF {condition} THEN"
    yield from indented(lines)
    if other := list(otherwise):
        yield "ELSE"
        yield from indented(other)
    yield "END IF;"


def money(amount: Decimal) -> str:
    whole, _, fraction = plain(abs(amount)).partition(".")
    return f"{'-' * (amount < 0)}${whole}.{fraction:0<2}"


def comment(*paragraphs: str) -> Lines:
    """Only line comments are written, and only a line break could end one."""
    for paragraph in paragraphs:
        for line in textwrap.wrap(printable(paragraph[:_COMMENT_CHARACTERS_MAX]), _WIDTH):
            yield f"// {line}"


def require(name: str, what: str) -> Lines:
    yield f"NOVALUE {name}"
    yield f'    ABORT "This tariff needs {what}.";'
    yield "END NOVALUE;"


def sum_of(target: str, terms: Iterable[str]) -> Lines:
    text = f"{target} = {' + '.join(terms) or '0'};"
    yield from textwrap.wrap(text, _WIDTH, subsequent_indent="    ")


def by_month(name: str, values: Iterable[str]) -> Lines:
    """Pick one of twelve values, by the month in which the bill ends."""
    yield "SELECT MONTHNAME(BILL_STOP)"
    for month, value in zip(MONTH_NAMES, values, strict=True):
        yield f'    WHEN "{month}" {name} = {value};'
    yield "END SELECT;"


def days_billed() -> Lines:
    """In place of BILL_START: a form that reads both edges cannot be prorated at a move."""
    yield "SHARE_BILLED = 1;"
    yield from when("HASVALUE(PRORATION)", ["SHARE_BILLED = PRORATION; // Where a move cuts it"])
    yield "DAYS_BILLED = ROUND(NUMDAYS * SHARE_BILLED);"


def note(name: str, text: str) -> Lines:
    """A line of no amount, which unlike a warning stays on the bill and does not hold it."""
    yield f"${name} = $0.00;"
    yield f'REVENUE ${name} "{text}";'


def not_billed(name: str, what: str) -> Lines:
    return note(f"NO_{name}", NOT_BILLED + what)
