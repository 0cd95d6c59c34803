"""The pieces that a plan's form is made of."""

import re
import textwrap
from collections.abc import Iterable

from meterbook.adapters.files.tariffs.cdr.plan import DAYS_IN, Rate
from meterbook.adapters.files.tariffs.form_text import Lines, money, when
from meterbook.domain.rating.language.source import printable
from meterbook.domain.rating.language.tokens import DOUBLE_QUOTES
from meterbook.domain.values.number import plain

_WIDTH = 97


def comment(*paragraphs: str) -> Lines:
    for paragraph in paragraphs:
        yield from (f"// {line}" for line in textwrap.wrap(printable(paragraph[:600]), _WIDTH))


def quoted(text: str) -> str:
    return '"' + re.sub(f"[{DOUBLE_QUOTES}]", "'", printable(text)) + '"'


def wrapped(statement: str) -> Lines:
    """For one that holds no text."""
    yield from textwrap.wrap(statement, _WIDTH, subsequent_indent="    ")


def abort_if(condition: str, message: str) -> Lines:
    """The message is an expression."""
    return when(condition, [f"ABORT {message};"])


def sorted_by(curve: str, schedule: str, is_aest: bool) -> str:
    if is_aest:
        return f'INTDTOUZONE({curve}, "{schedule}", "UTC+10:00")'
    return f'INTDTOU({curve}, "{schedule}")'


def note(line: str, text: str, quantity: str = "0") -> Iterable[str]:
    """A line of no amount, so that the bill itself says it."""
    return f"ALL {quantity} CHARGE $0.00 INTO {line};", f"REVENUE {line} {quoted(text)};"


def charge(rate: Rate, kwh: str, days: str, line: str, *, is_credit: bool) -> Lines:
    prices = [money(-each.price if is_credit else each.price) for each in rate.blocks]
    per = "" if rate.period == "day" else f" / {DAYS_IN[rate.period]}"
    widths = [f"{plain(each.width_kwh)} * {days}{per}" for each in rate.blocks if each.width_kwh]
    if not widths:
        yield f"ALL {kwh} CHARGE {prices[0]} INTO {line};"
        return
    is_open = len(widths) < len(prices)
    if not (is_open or is_credit):
        yield from abort_if(
            f"{kwh} > {' + '.join(widths)}",
            '"The plan has no price for usage past its last block."',
        )
    yield f"BLOCK {kwh}"
    for index, width in enumerate(widths):
        yield f"    {'NEXT' if index else 'FIRST'} {width} CHARGE {prices[index]}"
    yield f"    ADDITIONAL CHARGE {prices[-1] if is_open else '$0.00'}"
    yield f"TOTAL {line};"
