"""Reads what a form declares about itself: currency, seasons, holidays and time of use."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date
from typing import TypeVar

from meterbook.domain.rating.functions.dates import DAY_NAMES, MONTH_NAMES
from meterbook.domain.rating.language import syntax, unbuilt
from meterbook.domain.rating.language.source import Source, did_you_mean
from meterbook.domain.rating.limits import HOLIDAYS_MAX, SCHEDULE_RULES_MAX, SCHEDULE_WORK_MAX
from meterbook.domain.rating.runtime.calendars import DEFAULT_SEASON_SCHEDULE, Calendars, Season
from meterbook.domain.rating.runtime.values import parse_date
from meterbook.domain.values.time_of_use import DAY_MINUTES, DAY_TYPES, Band, DayType

_CLAUSES = {
    "CURRENCY": ((), ()),
    "SEASON": (("DATES",), ("SCHEDULE",)),
    "HOLIDAYS": (("DATES",), ()),
    "TIME_OF_USE": (("PERIOD",), ("DATES", "DAYS", "HOURS")),
}
"""For each declaration, the clauses that it needs and those that it may have."""
_MONTH_DAYS = (31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_YEARS = range(1970, 2100)
_ITEMS_MAX = 1000
_DAY_GROUPS: dict[str, tuple[DayType, ...]] = {
    "WEEKDAY": DAY_TYPES[:5],
    "WEEKEND": DAY_TYPES[5:7],
    "HOLIDAY": DAY_TYPES[7:],
}
_Item = TypeVar("_Item")
Clauses = dict[str, syntax.Clause]


@dataclass(frozen=True)
class Declared:
    currency: str | None
    calendars: Calendars


def read_declarations(source: Source, body: syntax.Body) -> Declared:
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
    return Declared(reader.currency, Calendars(bands, holidays, dict(reader.seasons)))


def _checked(source: Source, node: syntax.Declaration) -> Clauses | None:
    keyword, faults = node.clauses[0].word.text, len(source.faults)
    if keyword in unbuilt.STATEMENTS:
        source.refuse(node, unbuilt.not_yet(f"the {keyword} statement"))
        return None
    if keyword not in _CLAUSES:
        hint = did_you_mean(keyword, [*_CLAUSES, "WARN", "ABORT"])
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
        self.bands: defaultdict[str, list[Band]] = defaultdict(list)
        self.holidays: defaultdict[str, list[date]] = defaultdict(list)
        self.seasons: defaultdict[str, dict[str, Season]] = defaultdict(dict)
        self._ranges: defaultdict[str, set[tuple[int, int]]] = defaultdict(set)

    def read(self, clauses: Clauses) -> None:
        keyword, head = next(iter(clauses.items()))
        name = _name(head)
        if keyword == "CURRENCY":
            if self.currency or not re.fullmatch(r"[A-Z]{3}", name):
                self._source.refuse(head, 'a form has one currency, a code such as "USD"')
            self.currency = name
        elif keyword == "SEASON":
            schedule = _name(clauses["SCHEDULE"]) if "SCHEDULE" in clauses else None
            seasons = self.seasons[schedule or DEFAULT_SEASON_SCHEDULE]
            if name in seasons:
                self._source.refuse(head, f'the season "{name[:64]}" is declared already')
            seasons[name] = Season(self._list(clauses["DATES"], _date_range))
        elif keyword == "HOLIDAYS":
            self.holidays[name] += self._list(clauses["DATES"], _holiday)
            self._bound(head, sum(map(len, self.holidays.values())), HOLIDAYS_MAX, "holidays")
        else:
            self._rule(name, clauses)

    def _rule(self, schedule: str, clauses: Clauses) -> None:
        whole = Band(name=_name(clauses["PERIOD"]))
        band = Band(
            name=whole.name,
            dates=self._list(clauses.get("DATES"), _date_range) or whole.dates,
            days=self._list(clauses.get("DAYS"), _days) or whole.days,
            minutes=self._list(clauses.get("HOURS"), _hours) or whole.minutes,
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


def _position(word: str, names: tuple[str, ...]) -> int | None:
    """Of a name given whole or by at least its first three letters."""
    matches = (
        at for at, name in enumerate(names) if len(word) > 2 and name.upper().startswith(word)
    )
    return next(matches, None)


def _month_day(text: str, is_last: bool) -> int:
    found = re.fullmatch(r"\s*([A-Z]+)\s*([0-9]{1,2})?\s*", text)
    month = _position(found[1], MONTH_NAMES) if found else None
    if found and month is not None:
        day = int(found[2] or (_MONTH_DAYS[month] if is_last else 1))
        if 1 <= day <= _MONTH_DAYS[month]:
            return (month + 1) * 100 + day
    raise ValueError('Write months or days of the year, as in "Jan, Jun-Aug, Nov 15-Dec 24".')


def _date_range(text: str) -> list[tuple[int, int]]:
    first, dash, last = text.partition("-")
    return [(_month_day(first, is_last=False), _month_day(last if dash else first, is_last=True))]


def _holiday(text: str) -> list[date]:
    if moment := parse_date(text, UTC):
        return [moment.date()]
    try:
        first, last = _month_day(text, is_last=False), _month_day(text, is_last=True)
    except ValueError:
        first, last = 0, 1
    if first != last:
        raise ValueError('Write dates, or days that recur each year, as in "2025-11-27, Dec 25".')
    return [date(year, *divmod(first, 100)) for year in _YEARS if first != 229 or year % 4 == 0]


def _days(text: str) -> list[DayType]:
    if group := _DAY_GROUPS.get(text.removesuffix("S")):
        return list(group)
    edges = [_position(word.strip(), (*DAY_NAMES[1:], DAY_NAMES[0])) for word in text.split("-")]
    first, last = edges[0], edges[-1]
    if len(edges) > 2 or first is None or last is None:
        raise ValueError('Write days as in "Mon-Fri, Sun", or Weekdays, Weekends or Holidays.')
    return [DAY_TYPES[(first + step) % 7] for step in range((last - first) % 7 + 1)]


def _hours(text: str) -> list[tuple[int, int]]:
    time = r"([0-9]{1,2})(?::([0-5][0-9]))?"
    if found := re.fullmatch(rf"{time}\s*-\s*{time}", text):
        start, end = (int(found[at]) * 60 + int(found[at + 1] or 0) for at in (1, 3))
        if start != end and start < DAY_MINUTES and end <= DAY_MINUTES:
            return [(start, end)]
    raise ValueError('Write times from 00:00 to 24:00, as in "07:00-11:00, 22:00-06:00".')
