"""Sees that usage transactions cover the periods that are to be billed."""

from collections.abc import Iterator, Mapping, Sequence

from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.usage.processing import Processing
from meterbook.domain.usage.transaction import UsageTransaction
from meterbook.domain.values.effective import uncovered
from meterbook.domain.values.period import Period


def cover(
    work: UnitOfWork, periods: Mapping[str, Sequence[Period]], recuts: bool
) -> dict[str, list[UsageTransaction]]:
    """By subscription. Unless it `recuts`, usage that stands keeps its own periods."""
    if not any(periods.values()):
        return {key: [] for key in periods}
    window = Period.spanning(each for own in periods.values() for each in own)
    processing, found = Processing(work, periods, window), {}
    for key, own in periods.items():
        ended = list(_recut(work, processing, key, own)) if recuts else []
        rests = (rest for each in ended for rest in uncovered(each, own))
        every = sorted([*own, *rests], key=lambda each: each.start)
        found[key] = list({t.id: t for each in every for t in processing.cover(key, each)}.values())
    return found


def _recut(
    work: UnitOfWork, processing: Processing, key: str, periods: Sequence[Period]
) -> Iterator[Period]:
    """End the usage that was worked out for other periods, and give its times."""
    for period in periods:
        rows = [row for row in processing.standing(key, period) if row.billable]
        wholes = {row.whole or row.period for row in rows}
        if len(wholes) > 1 or not all(period.covers(row.period) for row in rows):
            for each in work.get_all(UsageTransaction, (row.id for row in rows)):
                processing.end(each, "it is billed by other periods")
                yield each.state.period
