"""Windows of the week and seasons of the year, as sets that show overlaps and gaps."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta

from meterbook.adapters.files.tariffs.cdr.fields import code
from meterbook.adapters.files.tariffs.json_fields import JsonField
from meterbook.domain.rating.functions.dates import MONTH_NAMES

Week = int
"""A bit for each minute, from the start of Monday."""

_DAY_MINUTES = 1440
_WHOLE_DAY = (1 << _DAY_MINUTES) - 1
WHOLE_WEEK: Week = (1 << 7 * _DAY_MINUTES) - 1

_FULL_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_NAMES = [name[:3] for name in _FULL_NAMES]
_DAYS: dict[str, Iterable[int]] = {
    **{name.upper(): (day,) for each in (_NAMES, _FULL_NAMES) for day, name in enumerate(each)},
    **dict.fromkeys(("BUSINESS_DAYS", "WEEKDAYS"), range(5)),
    "PUBLIC_HOLIDAYS": (),
}
_TIME = re.compile(r"T?([0-9]{1,2}):?([0-5][0-9])(?::?(?:00|59)(?:\.[09]+)?)?(\+10(?::?00)?)?")
_TYPED = re.compile(r"(?:([A-Z]{3})(?:-([A-Z]{3}))? +)?([0-9:]{4,5}) ?- ?([0-9:]{4,5})")
_LEAP_YEAR = [date(2024, 1, 1) + timedelta(days) for days in range(366)]
YEAR = [(day.month, day.day) for day in _LEAP_YEAR]


def _minute(written: str, *, is_end: bool, is_aest: bool = False) -> int | None:
    """An end may name the window's last minute, as 20:59 does."""
    found = _TIME.fullmatch(written)
    if not found or (found[3] and not is_aest):
        return None
    minute = int(found[1]) * 60 + int(found[2])
    if minute > _DAY_MINUTES:
        return None
    return (minute + (is_end and minute % 5 == 4)) % _DAY_MINUTES


def _window(days: Iterable[int], start: int, end: int) -> Week:
    """One that does not end after its start covers both ends of each day."""
    day = (1 << end) - (1 << start) + (_WHOLE_DAY if end <= start else 0)
    return sum(day << each * _DAY_MINUTES for each in set(days))


def _days(field: JsonField) -> list[int]:
    if not field.is_given:
        return list(range(7))
    if isinstance(field.value, dict):
        for each in (field[key] for key in field.keys):
            if not isinstance(each.value, bool):
                each.refuse_as("true or false")
        named = [(key.upper(), field[key]) for key in field.keys if field[key].value is True]
    else:
        named = [(code(each), each) for each in field.items(1, 20, "days")]
    for name, each in named:
        if name not in _DAYS:
            each.refuse_as("a day from MON to SUN, or PUBLIC_HOLIDAYS")
    return [day for name, _ in named for day in _DAYS.get(name, ())]


def window_of(entry: JsonField, is_aest: bool) -> Week:
    """Days or times that are absent mean all."""
    edges = []
    for field, is_end in ((entry["starttime"], False), (entry["endtime"], True)):
        minute = _minute(code(field) or "00:00", is_end=is_end, is_aest=is_aest)
        if minute is None:
            field.refuse_as("a time of day on the plan's own clock, such as 15:00")
        edges.append(minute or 0)
    return _window(_days(entry["days"]), *edges)


def typed_window(written: str) -> Week | None:
    """Such as "Mon-Fri 15:00-21:00". Without days, it holds on all."""
    if not (found := _TYPED.fullmatch(written.strip().upper())):
        return None
    first, last = found[1] or "MON", found[2] or found[1] or "SUN"
    start, end = _minute(found[3], is_end=False), _minute(found[4], is_end=True)
    if first not in _DAYS or last not in _DAYS or start is None or end is None:
        return None
    (one,), (other,) = _DAYS[first], _DAYS[last]
    return _window(((one + n) % 7 for n in range((other - one) % 7 + 1)), start, end)


def flaw_in(weeks: Iterable[Week]) -> str | None:
    """Why they do not cover the week exactly once."""
    covered = 0
    for week in weeks:
        if covered & week:
            return f"two prices for {_first_minute(covered & week)}"
        covered |= week
    return None if covered == WHOLE_WEEK else f"no price for {_first_minute(WHOLE_WEEK ^ covered)}"


def _first_minute(week: Week) -> str:
    day, minute = divmod((week & -week).bit_length() - 1, _DAY_MINUTES)
    return f"{_FULL_NAMES[day]} at {_clock(minute)}"


def _clock(minute: int) -> str:
    return f"{minute // 60:02}:{minute % 60:02}"


def _runs(bits: int) -> Iterator[tuple[int, int]]:
    return (found.span() for found in re.finditer("1+", f"{bits:b}"[::-1]))


def clauses(week: Week) -> Iterator[str]:
    """The DAYS and HOURS of each TIME_OF_USE rule that it takes."""
    alike: dict[int, int] = {}
    for day in range(7):
        if minutes := week >> day * _DAY_MINUTES & _WHOLE_DAY:
            alike[minutes] = alike.get(minutes, 0) | 1 << day
    for minutes, days in alike.items():
        names = (_NAMES[a] + f"-{_NAMES[b - 1]}" * (b - a > 1) for a, b in _runs(days))
        hours = (f"{_clock(start)}-{_clock(end)}" for start, end in _runs(minutes))
        on = f' DAYS "{", ".join(names)}"' * (days.bit_count() < 7)
        yield on + f' HOURS "{", ".join(hours)}"' * (minutes != _WHOLE_DAY)


def day_name(index: int) -> str:
    month, day = YEAR[index]
    return f"{MONTH_NAMES[month - 1][:3]} {day}"


@dataclass(frozen=True)
class Dates:
    """A season's first and last day, as indexes into `YEAR`. It may wrap round New Year."""

    first: int
    last: int

    @property
    def days(self) -> set[int]:
        count = (self.last - self.first) % len(YEAR) + 1
        return {(self.first + each) % len(YEAR) for each in range(count)}

    @property
    def is_all_year(self) -> bool:
        return len(self.days) == len(YEAR)

    def __str__(self) -> str:
        return f"{day_name(self.first)}-{day_name(self.last)}"


def dates_of(period: JsonField, periods: Iterable[JsonField]) -> Dates:
    """A season that ends on 28 February takes the 29th too, unless another starts then."""
    first, last = _day(period["startdate"]), _day(period["enddate"])
    if YEAR[last] == (2, 28) and all(_day(each["startdate"]) != last + 1 for each in periods):
        last += 1
    return Dates(first, last)


def _day(field: JsonField) -> int:
    found = re.fullmatch("([0-9]{2})-([0-9]{2})", code(field))
    if found and (day := (int(found[1]), int(found[2]))) in YEAR:
        return YEAR.index(day)
    field.refuse_as("a month and a day, such as 12-31")
    return 0
