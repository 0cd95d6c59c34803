"""Reads what a form declares about itself: currency, rounding, calendars and host functions."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date
from typing import TypeVar

from meterbook.domain.rating.functions.registry import BUILT_IN
from meterbook.domain.rating.language import syntax
from meterbook.domain.rating.language.source import Source, did_you_mean
from meterbook.domain.rating.limits import HOLIDAYS_MAX, SCHEDULE_RULES_MAX, SCHEDULE_WORK_MAX
from meterbook.domain.rating.runtime.calendars import DEFAULT_SEASON_SCHEDULE, Declared, Season
from meterbook.domain.rating.runtime.rounding import Rounding
from meterbook.domain.rating.runtime.values import parse_date
from meterbook.domain.values.schedule import date_range, day_types, hours, month_day
from meterbook.domain.values.time_of_use import Band

_CLAUSES = {
    "CURRENCY": ((), ()),
    "FUNCTION": ((), ()),
    "ROUNDING": ((), ()),
    "SEASON": (("DATES",), ("SCHEDULE",)),
    "HOLIDAYS": (("DATES",), ()),
    "TIME_OF_USE": (("PERIOD",), ("DATES", "DAYS", "HOURS")),
}
"""For each declaration, the clauses that it needs and those that it may have."""
_YEARS = range(1970, 2100)
_ITEMS_MAX = 1000
_Item = TypeVar("_Item")
Clauses = dict[str, syntax.Clause]


@dataclass(frozen=True)
class Declarations:
    currency: str | None
    calendars: Declared
    functions: tuple[str, ...]
    """The names of those that the host is to supply."""
    rounding: Rounding | None
    rounding_line: int


def read_declarations(source: Source, body: syntax.Body) -> Declarations:
    reader = _Reader(source)
    outermost = set(body)
    for node in syntax.walk(*body):
        if isinstance(node, syntax.Declaration) and (clauses := _checked(source, node)):
            if node not in outermost:
                cause = "a declaration holds for the whole form"
                source.refuse(node, cause, "Move it out of the statement that it stands in.")
            reader.read(clauses)
    bands = {name: tuple(rules) for name, rules in reader.bands.items()}
    holidays = {name: tuple(days) for name, days in reader.holidays.items()}
    return Declarations(
        reader.currency,
        Declared(bands, holidays, dict(reader.seasons)),
        tuple(reader.functions),
        reader.rounding,
        reader.rounding_line,
    )


def _checked(source: Source, node: syntax.Declaration) -> Clauses | None:
    keyword, faults = node.clauses[0].word.text, len(source.faults)
    if keyword not in _CLAUSES:
        hint = did_you_mean(keyword, [*_CLAUSES, "TAX", "WARN", "ABORT"])
        source.refuse(node, f"{keyword} is not a statement, and no '=' follows it", hint)
        return None
    needed, optional = _CLAUSES[keyword]
    clauses = {keyword: node.clauses[0]}
    for clause in node.clauses[1:]:
        word = clause.word.text
        if word in clauses or word not in needed + optional:
            hint = did_you_mean(word, needed + optional) or "Is a ';' missing before it?"
            source.refuse(clause.word, f"{word} does not belong in this {keyword}", hint)
        clauses[word] = clause
    for word in needed:
        if word not in clauses:
            source.refuse(node, f"{keyword} needs {word}")
    return clauses if len(source.faults) == faults else None


class _Reader:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._work = 0
        self.currency: str | None = None
        self.rounding: Rounding | None = None
        self.rounding_line = 1
        self.functions: list[str] = []
        self.bands: defaultdict[str, list[Band]] = defaultdict(list)
        self.holidays: defaultdict[str, list[date]] = defaultdict(list)
        self.seasons: defaultdict[str, dict[str, Season]] = defaultdict(dict)
        self._ranges: defaultdict[str, set[tuple[int, int]]] = defaultdict(set)

    def read(self, clauses: Clauses) -> None:
        keyword, head = next(iter(clauses.items()))
        name = _name(head)
        if keyword == "CURRENCY":
            if self.currency not in (None, name) or not re.fullmatch(r"[A-Z]{3}", name):
                self._source.refuse(head, 'a form has one currency, a code such as "USD"')
            self.currency = name
        elif keyword == "ROUNDING":
            if name not in Rounding.__members__ or self.rounding not in (None, name):
                self._source.refuse(head, 'a form has one way of rounding, "LINES" or "TOTAL"')
            else:
                self.rounding, self.rounding_line = Rounding(name), head.line
        elif keyword == "FUNCTION":
            if BUILT_IN.get(name) or not re.fullmatch(r"[A-Z][A-Z0-9_]*", name):
                self._source.refuse(head, "a host's function needs a plain name of its own")
            self.functions.append(name)
        elif keyword == "SEASON":
            schedule = _name(clauses["SCHEDULE"]) if "SCHEDULE" in clauses else None
            seasons = self.seasons[schedule or DEFAULT_SEASON_SCHEDULE]
            if name in seasons:
                self._source.refuse(head, f'the season "{name[:64]}" is declared already')
            seasons[name] = Season(self._list(clauses["DATES"], date_range))
        elif keyword == "HOLIDAYS":
            self.holidays[name] += self._list(clauses["DATES"], _holiday)
            self._bound(head, sum(map(len, self.holidays.values())), HOLIDAYS_MAX, "holidays")
        else:
            self._rule(name, clauses)

    def _rule(self, schedule: str, clauses: Clauses) -> None:
        whole = Band(name=_name(clauses["PERIOD"]))
        band = Band(
            name=whole.name,
            dates=self._list(clauses.get("DATES"), date_range) or whole.dates,
            days=self._list(clauses.get("DAYS"), day_types) or whole.days,
            minutes=self._list(clauses.get("HOURS"), hours) or whole.minutes,
        )
        self.bands[schedule].append(band)
        self._ranges[schedule].update(band.dates)
        self._work += len(self._ranges[schedule]) + len(band.dates) + len(band.minutes)
        what = "time-of-use rules"
        self._bound(clauses["PERIOD"], sum(map(len, self.bands.values())), SCHEDULE_RULES_MAX, what)
        self._bound(
            clauses["PERIOD"], self._work, SCHEDULE_WORK_MAX, f"dates and hours in its {what}"
        )

    def _bound(self, place: syntax.Node, count: int, count_max: int, what: str) -> None:
        if count > count_max:
            self._source.refuse(place, f"the form has too many {what}")
            self._source.stop_if_refused()

    def _list(
        self, clause: syntax.Clause | None, read: Callable[[str], list[_Item]]
    ) -> tuple[_Item, ...]:
        if clause is None:
            return ()
        items: list[_Item] = []
        texts = clause.text.replace("\u2013", "-").split(",")
        self._bound(clause, len(texts), _ITEMS_MAX, "items in one list")
        for text in texts:
            try:
                items += read(text.strip().upper())
            except ValueError as remedy:
                cause = f'{clause.word.text} cannot be "{text.strip()[:40]}"'
                self._source.refuse(clause, cause, str(remedy))
        return tuple(items)


def _name(clause: syntax.Clause) -> str:
    return clause.text.strip().upper()


def _holiday(text: str) -> list[date]:
    if moment := parse_date(text, UTC):
        return [moment.date()]
    try:
        first, last = month_day(text, is_last=False), month_day(text, is_last=True)
    except ValueError:
        first, last = 0, 1
    if first != last:
        raise ValueError('Write dates, or days that recur each year, as in "2025-11-27, Dec 25".')
    return [date(year, *divmod(first, 100)) for year in _YEARS if first != 229 or year % 4 == 0]
