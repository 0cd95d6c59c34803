"""Gives out bill numbers. Every account needs them, so no damage to their stream may stop it."""

from typing import Any

from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.ports.store import Query, ReadModel
from meterbook.domain.billing.numbers import BillNumbers
from meterbook.domain.errors import DamageError


def next_numbers(work: UnitOfWork, stream: str, numbered: ReadModel[Any], count: int) -> range:
    """They follow every document's, even if the stream has lost its last event."""
    last = Query(numbered, [("number", ">", 0)], ("number",), limit=1, is_descending=True)
    highest = max((row.number for row in work.store.select(last)), default=0)
    return _sound(work, stream).allot(count, work.by, after=highest)


def _sound(work: UnitOfWork, stream: str) -> BillNumbers:
    try:
        return work.find(BillNumbers, stream) or work.add(BillNumbers.blank(stream))
    except DamageError:
        return _sound(work, f"{stream}+")
