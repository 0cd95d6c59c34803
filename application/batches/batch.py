"""What a batch is to the runner."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from meterbook.application.journal.work import Work
from meterbook.domain.aggregate import Aggregate


@dataclass(frozen=True)
class Call:
    """One run's arguments."""

    code: str
    number: int
    business_date: date
    parameters: Mapping[str, Any]


@dataclass(frozen=True)
class Batch:
    code: str
    name: str
    summary: str
    select: Callable[[Work, Call], Sequence[str]]
    """The keys of the items that still need doing. That is all that a restart relies on."""
    process: Callable[[Work, Call, Sequence[str]], Sequence[Aggregate[Any]]]
    """Does a chunk, and gives the aggregates to report on. It passes over what is done already."""
    parameters: Sequence[str] = ()
    chunk_size: int = 500
    finish: Callable[[Work, Call], Sequence[str]] | None = None
    """Runs after the last chunk, and names the files that it wrote."""
