"""Feeds, as users see them."""

import datetime
from collections import Counter
from collections.abc import Iterable

import polars as pl

from meterbook.application.commands.paging import Listing
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.feeds.chunks import opened
from meterbook.application.ports.feed_files import FeedFile
from meterbook.application.results import Moment
from meterbook.domain.errors import Fault
from meterbook.domain.feeds.chunk import TransactionChunk
from meterbook.domain.feeds.feed import Feed, Totals
from meterbook.domain.feeds.header import Header
from meterbook.domain.feeds.sets.claims import totals_of
from meterbook.domain.feeds.sets.rows import ATTRIBUTE
from meterbook.domain.feeds.sets.singles import shown
from meterbook.domain.feeds.transaction import Status
from meterbook.domain.values.number import ZERO, Number
from meterbook.domain.values.value import Value

_TYPES_MAX = 50
_FAULTS_MAX = 20


class Inspection(Value):
    file: str
    format: str
    transactions: int
    amount: Number
    """The sum of the amounts, without their signs."""
    invalid: int
    first_date: datetime.date | None
    last_date: datetime.date | None
    types: dict[str, int]
    """The most frequent."""
    attributes: tuple[str, ...]
    header: Header
    warnings: tuple[str, ...]


class FeedSummary(Value):
    id: str
    source: str
    file: str
    status: str
    uploaded: Moment
    count: int
    amount: Number
    transactions: dict[str, int]
    """By status."""


class CauseView(Value):
    status: str
    cause: str
    count: int
    line: int
    reason: str
    """The line and the reason are those of the first."""


class FeedView(FeedSummary):
    format: str
    sha256: str
    header: Header
    reason: str | None
    amounts: dict[str, Number]
    """By status."""
    causes: tuple[CauseView, ...]
    ok: bool
    """Whether the count and the amount that came in equal the sums over the statuses."""


class FeedList(Listing):
    feeds: tuple[FeedSummary, ...]


class RequestView(Value):
    id: str
    status: str
    account: str | None
    customer: str | None
    created: Moment
    cycle: str | None
    """The one that served it."""
    skipped: tuple[str, ...]
    """The charges that stayed, because complete bills hold them."""


class RequestList(Listing):
    requests: tuple[RequestView, ...]


def inspection(file: FeedFile) -> Inspection:
    totals, types, attributes = Totals(), Counter[str](), dict[str, None]()
    faults: list[str] = []
    days: list[datetime.date] = []
    for rows in file.frames():
        totals = totals.plus(totals_of(rows))
        types += Counter(dict(rows["type"].drop_nulls().value_counts().iter_rows()))
        types = Counter(dict(types.most_common(100 * _TYPES_MAX)))
        attributes |= dict.fromkeys(name for name in rows.columns if name.startswith(ATTRIBUTE))
        days += filter(None, rows.select(first=pl.min("date"), last=pl.max("date")).row(0))
        bad = rows.filter(pl.col("fault").is_not_null()).head(_FAULTS_MAX - len(faults))
        faults += (str(Fault(why, file.name, at)) for at, why in bad["line", "fault"].iter_rows())
    return Inspection(
        file=file.name,
        format=file.format,
        transactions=totals.count,
        amount=shown(totals.amount),
        invalid=totals.unreadable,
        first_date=min(days, default=None),
        last_date=max(days, default=None),
        types=dict(sorted(types.items(), key=lambda pair: (-pair[1], pair[0]))[:_TYPES_MAX]),
        attributes=tuple(name.removeprefix(ATTRIBUTE) for name in attributes),
        header=file.header,
        warnings=(*file.warnings, *faults, *totals.against(file.header)),
    )


def summary(work: UnitOfWork, feed: Feed) -> FeedSummary:
    its, counts = feed.state, Counter[Status]()
    for chunk in work.get_all(TransactionChunk, feed.chunk_ids):
        counts += Counter(chunk.state.census.counts)
    return FeedSummary(
        id=feed.id,
        source=its.source,
        file=its.file,
        status=its.status,
        uploaded=its.uploaded,
        count=its.totals.count,
        amount=shown(its.totals.amount),
        transactions={each.value: counts[each] for each in Status if counts[each]},
    )


def feed_view(work: UnitOfWork, feed: Feed) -> FeedView:
    """The amounts are added up afresh from the transactions, so that they prove something."""
    brief, its = summary(work, feed), feed.state
    counts, amounts = Counter[str](), dict.fromkeys(brief.transactions, ZERO)
    causes: dict[tuple[str, str], CauseView] = {}
    for chunk in work.get_all(TransactionChunk, feed.chunk_ids):
        statuses = opened(work, chunk)
        found = statuses.transactions.hstack(statuses.rows.select("line", "amount"))
        for status, count, amount in (
            found.group_by("status").agg(pl.len(), pl.sum("amount")).rows()
        ):
            counts[status] += count
            amounts[status] = shown(amounts.get(status, ZERO) + amount)
        for each in _causes(found):
            known = causes.get(key := (each.status, each.cause))
            causes[key] = (
                known.model_copy(update={"count": known.count + each.count}) if known else each
            )
    sums = counts.total(), sum(amounts.values(), ZERO), dict(counts)
    return FeedView(
        **dict(brief),
        format=its.format,
        sha256=its.sha256,
        header=its.header,
        reason=its.reason,
        amounts=amounts,
        causes=tuple(sorted(causes.values(), key=lambda each: (-each.count, each.line))),
        ok=sums == (brief.count, brief.amount, brief.transactions),
    )


def _causes(transactions: pl.DataFrame) -> Iterable[CauseView]:
    failed = transactions.filter(pl.col("cause").is_not_null())
    found = failed.group_by("status", "cause").agg(pl.first("line", "reason"), count=pl.len())
    return (CauseView(**each) for each in found.iter_rows(named=True))
