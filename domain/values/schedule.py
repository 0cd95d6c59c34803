"""How people write seasons, days and hours: `Jun-Aug`, `Mon-Fri`, `16:00-21:00`.

Each reader takes one upper-case item of a list. Its ValueError says how to write one.
"""

import re

from meterbook.domain.values.time_of_use import DAY_MINUTES, DAY_TYPES, DayType

_MONTHS = (
    *("JANUARY", "FEBRUARY", "MARCH", "APRIL", "MAY", "JUNE"),
    *("JULY", "AUGUST", "SEPTEMBER", "OCTOBER", "NOVEMBER", "DECEMBER"),
)
_DAYS = ("MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY", "SATURDAY", "SUNDAY")
_MONTH_DAYS = (31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_DAY_GROUPS: dict[str, tuple[DayType, ...]] = {
    "WEEKDAY": DAY_TYPES[:5],
    "WEEKEND": DAY_TYPES[5:7],
    "HOLIDAY": DAY_TYPES[7:],
}


def items_of(text: str) -> list[str]:
    return [item.strip().upper() for item in text.replace("\u2013", "-").split(",")]


def _position(word: str, names: tuple[str, ...]) -> int | None:
    """Of a name given whole or by at least its first three letters."""
    matches = (at for at, name in enumerate(names) if len(word) > 2 and name.startswith(word))
    return next(matches, None)


def month_day(text: str, is_last: bool) -> int:
    found = re.fullmatch(r"\s*([A-Z]+)\s*([0-9]{1,2})?\s*", text)
    month = _position(found[1], _MONTHS) if found else None
    if found and month is not None:
        day = int(found[2] or (_MONTH_DAYS[month] if is_last else 1))
        if 1 <= day <= _MONTH_DAYS[month]:
            return (month + 1) * 100 + day
    raise ValueError('Write months or days of the year, as in "Jan, Jun-Aug, Nov 15-Dec 24".')


def date_range(text: str) -> list[tuple[int, int]]:
    first, dash, last = text.partition("-")
    return [(month_day(first, is_last=False), month_day(last if dash else first, is_last=True))]


def day_types(text: str) -> list[DayType]:
    if group := _DAY_GROUPS.get(text.removesuffix("S")):
        return list(group)
    edges = [_position(word.strip(), _DAYS) for word in text.split("-")]
    first, last = edges[0], edges[-1]
    if len(edges) > 2 or first is None or last is None:
        raise ValueError('Write days as in "Mon-Fri, Sun", or Weekdays, Weekends or Holidays.')
    return [DAY_TYPES[(first + step) % 7] for step in range((last - first) % 7 + 1)]


def hours(text: str) -> list[tuple[int, int]]:
    time = r"([0-9]{1,2})(?::([0-5][0-9]))?"
    if found := re.fullmatch(rf"{time}\s*-\s*{time}", text):
        start, end = (int(found[at]) * 60 + int(found[at + 1] or 0) for at in (1, 3))
        if start != end and start < DAY_MINUTES and end <= DAY_MINUTES:
            return [(start, end)]
    raise ValueError('Write times from 00:00 to 24:00, as in "07:00-11:00, 22:00-06:00".')
