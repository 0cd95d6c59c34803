"""Puts a URDB schedule of months and hours into the words of a rate form."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from meterbook.adapters.files.tariffs.urdb_record import MONTHS, Structure
from meterbook.domain.rating.functions.dates import MONTH_NAMES

Times = tuple[str, str]
"""Days and hours, each empty where it means all."""


def _runs(members: Iterable[int], size: int) -> list[tuple[int, int]]:
    """The first and the last of each run of neighbours on a circle."""
    chosen = set(members)
    firsts = sorted(one for one in chosen if (one - 1) % size not in chosen)
    lasts = [one for one in chosen if (one + 1) % size not in chosen]
    return [(first, min(lasts, key=lambda last: (last - first) % size)) for first in firsts]


def months_text(months: Iterable[int]) -> str:
    """As in "Nov-Feb, Jul". All twelve give no text."""
    spans = (dict.fromkeys(MONTH_NAMES[month][:3] for month in run) for run in _runs(months, 12))
    return ", ".join("-".join(span) for span in spans)


def _hours_text(hours: Iterable[int]) -> str:
    return ", ".join(f"{first:02}:00-{last + 1:02}:00" for first, last in _runs(hours, 24))


def _times(structure: Structure, period: int) -> dict[Times, list[int]]:
    """The months in which a period holds on each set of days and hours."""
    found: defaultdict[Times, list[int]] = defaultdict(list)
    for month in MONTHS:
        weekday, weekend = (
            [hour for hour, one in enumerate(hours[month]) if one == period]
            for hours in (structure.weekdays, structure.weekends)
        )
        days = {"": weekday} if weekday == weekend else {"Weekdays": weekday, "Weekends": weekend}
        for name, hours in days.items():
            if hours:
                found[name, _hours_text(hours)].append(month)
    return found


def period_name(period: int) -> str:
    return f"PERIOD_{period + 1}"


def schedule_rules(structure: Structure, name: str) -> Iterator[str]:
    for period in structure.used:
        for (days, hours), months in _times(structure, period).items():
            clauses = {"DATES": months_text(months), "DAYS": days, "HOURS": hours}
            text = "".join(f' {word} "{value}"' for word, value in clauses.items() if value)
            yield f'TIME_OF_USE "{name}" PERIOD "{period_name(period)}"{text};'


def period_labels(structure: Structure, title: str) -> dict[int, str]:
    """What a bill calls each period, such as "Energy, Jun-Sep, weekdays 12:00-18:00"."""
    months = {period: months_text(structure.months_of(period)) for period in structure.used}
    hours = {period: _hours_label(structure, period) for period in structure.used}
    return {
        period: ", ".join(filter(None, (title, months[period], hours[period])))
        for period in structure.used
    }


def _hours_label(structure: Structure, period: int) -> str:
    times = _times(structure, period)
    if len(times) == 1:
        days, hours = next(iter(times))
        return f"{days.lower()} {hours}".strip()
    others = {one for month in structure.months_of(period) for one in structure.periods_in(month)}
    if all(len(_times(structure, other)) == 1 for other in others - {period}):
        return "other hours"
    return f"period {period + 1}"
