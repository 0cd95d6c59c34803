"""Seasons, holidays and time-of-use schedules, by the names that a form calls them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from typing import TypeVar

from meterbook.domain.rating.language.source import did_you_mean
from meterbook.domain.rating.runtime.values import RunError
from meterbook.domain.values.time_of_use import Band, TimeOfUseMap

DEFAULT_SEASON_SCHEDULE = ""
_Named = TypeVar("_Named")


@dataclass(frozen=True, eq=False)
class Season:
    dates: tuple[tuple[int, int], ...]
    """First and last day as month * 100 + day. A range may wrap round New Year."""

    def holds(self, day: date) -> bool:
        at = day.month * 100 + day.day
        return any(
            first <= at <= last if first <= last else at >= first or at <= last
            for first, last in self.dates
        )


@lru_cache(maxsize=1024)
def days_in(season: Season, first: date, last: date) -> int:
    days = range(first.toordinal(), last.toordinal() + 1)
    return sum(season.holds(date.fromordinal(day)) for day in days)


@dataclass(frozen=True, eq=False)
class Schedule:
    """A time-of-use map that is told apart by identity, so that it is a cheap key to a cache."""

    name: str
    map: TimeOfUseMap


@dataclass(frozen=True, eq=False)
class Calendars:
    """Names are upper case."""

    bands: Mapping[str, tuple[Band, ...]] = field(default_factory=dict)
    holidays: Mapping[str, tuple[date, ...]] = field(default_factory=dict)
    seasons: Mapping[str, Mapping[str, Season]] = field(default_factory=dict)
    """By schedule, then by season."""
    _schedules: dict[tuple[str, str | None], Schedule] = field(default_factory=dict)

    def schedule(self, name: str, holiday_list: str | None) -> Schedule:
        """With no list named, the holidays of every list count."""
        key = (name.strip().upper(), holiday_list and holiday_list.strip().upper())
        if key not in self._schedules:
            bands = named(self.bands, name, "time-of-use schedule")
            lists = self.holidays.values()
            chosen = [named(self.holidays, holiday_list, "holiday list")] if holiday_list else lists
            days = tuple(sorted({day for listed in chosen for day in listed}))
            self._schedules[key] = Schedule(key[0], TimeOfUseMap(bands=bands, holidays=days))
        return self._schedules[key]

    def season(self, name: str, schedule: str) -> Season:
        if not schedule and len(self.seasons) <= 1:
            return named(next(iter(self.seasons.values()), {}), name, "season")
        if not schedule and DEFAULT_SEASON_SCHEDULE not in self.seasons:
            raise RunError("there are several season schedules. Set SEASON_SCHEDULE_NAME to one.")
        return named(named(self.seasons, schedule, "season schedule"), name, "season")


_DECLARED_BY = {
    "season": 'Declare it, as in SEASON "WINTER" DATES "Oct-Mar";',
    "time-of-use schedule": 'Declare it, as in TIME_OF_USE "DAY" PERIOD "PEAK" DAYS "Mon-Fri";',
    "holiday list": 'Declare it, as in HOLIDAYS "NATIONAL" DATES "Jan 1, Dec 25";',
}


def named(known: Mapping[str, _Named], name: str, what: str) -> _Named:
    key = name.strip().upper()
    if key not in known:
        hint = did_you_mean(key, known) or _DECLARED_BY.get(what, "")
        raise RunError(f'there is no {what} "{name[:64]}". {hint}'.strip())
    return known[key]
