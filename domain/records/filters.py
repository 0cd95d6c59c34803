"""Filters as TM Forum's APIs write them: `status=rated,billed&date.gte=2025-03-01T00:00:00Z`."""

import operator
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any

from meterbook.domain.errors import InputError
from meterbook.domain.values.number import as_decimal

TESTS_MAX = 20
OPERATORS: Mapping[str, Callable[[Any, Any], Any]] = {
    "eq": operator.eq,
    "ne": operator.ne,
    "gt": operator.gt,
    "gte": operator.ge,
    "lt": operator.lt,
    "lte": operator.le,
}

# A + that was not escaped in an address arrives as a space.
_TIME = re.compile(r"(\d{4}-\d\d-\d\d)(?:([Tt][\d:.]+)(?:[ +]([\d:]+)|([Zz]|-[\d:]+))?)?", re.ASCII)


@dataclass(frozen=True)
class Test:
    path: tuple[str, ...]
    how: str
    values: tuple[str, ...]
    """Any of them will do."""

    def holds(self, found: Any) -> bool:
        if self.how == "ne":
            return not any(_compares(operator.eq, found, each) for each in self.values)
        return any(_compares(OPERATORS[self.how], found, each) for each in self.values)


def tests_of(pairs: Iterable[tuple[str, str]]) -> list[Test]:
    """An attribute that is named twice may have either value."""
    found: dict[tuple[tuple[str, ...], str], list[str]] = {}
    for name, text in pairs:
        *path, last = name.split(".")
        key = (tuple(path), last) if path and last in OPERATORS else ((*path, last), "eq")
        found.setdefault(key, []).extend(text.split(","))
    if len(found) > TESTS_MAX:
        raise InputError(f"a filter may test up to {TESTS_MAX} attributes")
    return [Test(path, how, tuple(values)) for (path, how), values in found.items()]


def passes(resource: Any, tests: Sequence[Test], depth: int = 0) -> bool:
    """Tests that lead into the same list must all hold for one of its entries."""
    branches: dict[str, list[Test]] = {}
    for test in tests:
        if len(test.path) > depth:
            branches.setdefault(test.path[depth], []).append(test)
        elif not test.holds(resource):
            return False
    return all(
        any(passes(each, own, depth + 1) for each in _entries(resource, name))
        for name, own in branches.items()
    )


def _entries(resource: Any, name: str) -> Iterator[Any]:
    found = resource.get(name) if isinstance(resource, dict) else None
    yield from found or [None] if isinstance(found, list) else [found]


def moment_in(text: str) -> datetime | None:
    """A date or a time. Without an offset it is UTC."""
    with suppress(ValueError):
        if found := _TIME.fullmatch(text):
            day, time, ahead, other = found.groups()
            offset = f"+{ahead}" if ahead else other or ""
            moment = datetime.fromisoformat(f"{day}{time or ''}{offset}".upper())
            return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    return None


def _compares(how: Callable[[Any, Any], Any], found: Any, text: str) -> bool:
    if isinstance(found, bool):
        return bool(how(str(found).lower(), text.lower()))
    if isinstance(found, int | Decimal):
        return (number := as_decimal(text)) is not None and bool(how(found, number))
    if not isinstance(found, str):
        return False
    readers = (moment_in,) if how is operator.eq else (moment_in, as_decimal)
    for read in readers:
        if (left := read(found)) is not None and (right := read(text)) is not None:
            return bool(how(left, right))
    return bool(how(found, text))
