"""Feeds, for users."""

from collections.abc import Callable, Iterator
from datetime import date, timedelta
from decimal import localcontext
from tempfile import TemporaryFile
from typing import Any

import polars as pl

from meterbook.application.batches.runner import BatchRunner
from meterbook.application.billing.thresholds import check_thresholds
from meterbook.application.commands.runner import CommandRunner
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.feeds import batches
from meterbook.application.feeds.parameters import filters
from meterbook.application.feeds.rows import FEEDS, REQUESTS
from meterbook.application.feeds.sequences import SequenceOutcome, Sequencer
from meterbook.application.feeds.upload import Staged, accept, twin_of
from meterbook.application.feeds.views import (
    FeedList,
    FeedView,
    Inspection,
    RequestList,
    RequestView,
    feed_view,
    inspection,
    summary,
)
from meterbook.application.ledger.accounts import Amount
from meterbook.application.ports.feed_files import FeedFile, FeedFileReader, FeedSource
from meterbook.application.progress import Progress
from meterbook.application.results import Issue, one_of
from meterbook.domain.errors import InputError
from meterbook.domain.feeds.feed import Feed, FeedStatus
from meterbook.domain.feeds.header import Header
from meterbook.domain.feeds.request import DisaggregationRequest, RequestStatus
from meterbook.domain.feeds.sets.rows import CHUNK_TRANSACTIONS_MAX
from meterbook.domain.feeds.sets.singles import shown
from meterbook.domain.feeds.source import FeedLayout, TransactionSource
from meterbook.domain.values.identity import key_fault
from meterbook.domain.values.number import ARITHMETIC, Number, decimal
from meterbook.domain.values.value import Value, checked


class Upload(Value):
    feed: str
    transactions: int
    amount: Number
    invalid: int
    """Bad rows, and repeated ids."""
    replaced: int = 0
    """Failed transactions of earlier feeds, whose place mended ones have taken."""
    repeated: bool
    """The very same file was there already, so nothing was stored."""
    issues: tuple[Issue, ...]
    warnings: tuple[str, ...]


class FeedService:
    def __init__(
        self,
        commands: CommandRunner,
        runner: BatchRunner,
        read: FeedFileReader,
        has_store: Callable[[], bool],
        progress: Progress,
    ) -> None:
        self._commands, self._runner, self._read = commands, runner, read
        self._has_store, self._progress = has_store, progress

    def inspect(self, file: FeedSource, *, source: str | None = None, **layout: Any) -> Inspection:
        """Say what a file holds. Nothing is stored."""
        with localcontext(ARITHMETIC):
            return inspection(self._open(file, source, layout))

    def upload(
        self,
        file: FeedSource,
        source: str,
        *,
        control_count: int | None = None,
        control_amount: Amount | None = None,
        control_volume: Amount | None = None,
        header_date: date | None = None,
        external_id: str | None = None,
        chunk_size: int | None = None,
        **layout: Any,
    ) -> Upload:
        """Record a file, a data frame or a list of mappings as a feed.

        The header's options stand over what the file states, and `layout` over the source's.
        """
        if fault := key_fault(source):
            raise InputError(f"the source {source[:40]!r} will not do: {fault}")
        size = CHUNK_TRANSACTIONS_MAX if chunk_size is None else chunk_size
        if not 1 <= size <= CHUNK_TRANSACTIONS_MAX:
            raise InputError(f"a chunk holds from 1 to {CHUNK_TRANSACTIONS_MAX:,} transactions")
        stated = checked(
            Header,
            date=header_date,
            external_id=external_id,
            count=control_count,
            amount=None
            if control_amount is None
            else decimal(control_amount, "the control amount"),
            volume=None
            if control_volume is None
            else decimal(control_volume, "the control volume"),
        )
        opened, commands = self._open(file, source, layout), self._commands
        if self._has_store() and (twin := twin_of(commands.select(FEEDS, source=source), opened)):
            return commands.read(lambda work: _repeated(work, work.get(Feed, twin)))
        with TemporaryFile() as spool, localcontext(ARITHMETIC):
            staged = Staged(spool, self._watched(opened), size)
            header = opened.header.model_copy(update=stated.model_dump(exclude_defaults=True))
            staged.store_if_large(commands.log.store)

            def upload(work: UnitOfWork) -> Upload:
                feed, done = accept(work, source, opened, header, staged)
                if done is None:
                    return _repeated(work, feed)
                doubts = (
                    f"{each}. Validation will fail it." for each in staged.totals.against(header)
                )
                found = {"issues": tuple(done.issues), "warnings": (*opened.warnings, *doubts)}
                return Upload(
                    **_figures(work, feed),
                    repeated=False,
                    replaced=done.outcomes["transaction replaced"],
                    **found,
                )

            return commands.run("feeds upload", upload)

    def aggregate(
        self,
        *,
        feed: str | None = None,
        source: str | None = None,
        division: str | None = None,
        checksum: bool = True,
        duplicate_check: bool = True,
        business_date: date | None = None,
        chunk_size: int | None = None,
        workers: int | None = None,
    ) -> SequenceOutcome:
        """Turn all that is waiting into billable charges."""
        checks = {"checksum": checksum, "duplicate_check": duplicate_check}
        day = self._commands.business_date(business_date)
        done = self._sequencer(day, chunk_size, workers).aggregate(
            _given(feed=feed, source=source, division=division),
            {name: "N" for name, is_on in checks.items() if not is_on},
        )
        untold = check_thresholds(self._commands, self._runner, day)
        return done.model_copy(update={"issues": (*done.issues, *untold)})

    def rollback(
        self,
        *,
        status: str = "EROR",
        feed: str | None = None,
        source: str | None = None,
        division: str | None = None,
        start: date | None = None,
        end: date | None = None,
        chunk_size: int | None = None,
        workers: int | None = None,
    ) -> SequenceOutcome:
        """Send transactions in error, or ignored ones, back to be aggregated again."""
        last = end and self._commands.business_date(end) - timedelta(days=1)
        given = _given(status=status, feed=feed, source=source, division=division)
        sequencer = self._sequencer(None, chunk_size, workers)
        sequencer.run(batches.ROLLBACK, given | _given(from_date=start, to_date=last))
        return sequencer.outcome()

    def disaggregate(
        self,
        start: date,
        *,
        account: str | None = None,
        customer: str | None = None,
        division: str | None = None,
        bill_cycle: str | None = None,
        chunk_size: int | None = None,
        workers: int | None = None,
    ) -> SequenceOutcome:
        """Undo the legs and charges from a date on, so that they can be priced anew."""
        given = _given(account=account, customer=customer, division=division, bill_cycle=bill_cycle)
        sequencer = self._sequencer(None, chunk_size, workers)
        return sequencer.disaggregate(given | _given(from_date=start))

    def cancel(
        self, feed: str, *, chunk_size: int | None = None, workers: int | None = None
    ) -> SequenceOutcome:
        """Take a feed out of its charges and pending bills, and free its ids."""
        return self._sequencer(None, chunk_size, workers).cancel(feed)

    def show(self, feed: str) -> FeedView:
        return self._commands.read(lambda work: feed_view(work, work.get(Feed, feed)))

    def requests(
        self,
        *,
        status: str | None = None,
        account: str | None = None,
        customer: str | None = None,
        limit: int | None = None,
        cursor: str | None = None,
    ) -> RequestList:
        """The disaggregation requests, oldest first."""
        status = one_of(status and status.upper(), RequestStatus, "status")
        given = {"account": account, "customer": customer}

        def read(work: UnitOfWork) -> RequestList:
            filters(work, given, list(given))
            rows, following = self._commands.page(
                REQUESTS,
                limit,
                cursor,
                order=("created", "id"),
                status=status,
                account=account,
                customer=customer,
            )
            found = work.get_all(DisaggregationRequest, (row.id for row in rows))
            return RequestList(
                requests=[RequestView(id=e.id, **dict(e.state)) for e in found], next=following
            )

        return self._commands.read(read)

    def _sequencer(
        self, day: date | None, chunk_size: int | None, workers: int | None
    ) -> Sequencer:
        commands = self._commands
        return Sequencer(commands, self._runner, commands.business_date(day), chunk_size, workers)

    def _open(self, file: FeedSource, source: str | None, options: dict[str, Any]) -> FeedFile:
        known = None
        if source and self._has_store():
            known = self._commands.read(lambda work: work.config.find(TransactionSource, source))
        fields = known.model_dump(include=set(FeedLayout.model_fields)) if known else {}
        for name, value in options.items():
            if value is not None:
                fields[name] = fields[name] | value if isinstance(fields.get(name), dict) else value
        return self._read(file, checked(FeedLayout, **fields))

    def _watched(self, file: FeedFile) -> Iterator[pl.DataFrame]:
        count, label = 0, f"Reading {file.name}"
        for rows in file.frames():
            count += rows.height
            self._progress(label, count, count + CHUNK_TRANSACTIONS_MAX)
            yield rows
        self._progress(label, count, count)

    def list(
        self,
        *,
        source: str | None = None,
        status: str | None = None,
        limit: int | None = None,
        cursor: str | None = None,
        newest_first: bool = False,
    ) -> FeedList:
        """Oldest first."""
        status = one_of(status and status.upper(), FeedStatus, "status")

        def read(work: UnitOfWork) -> FeedList:
            filters(work, {"source": source}, ["source"])
            rows, following = self._commands.page(
                FEEDS,
                limit,
                cursor,
                is_descending=newest_first,
                order=("uploaded", "number", "id"),
                source=source,
                status=status,
            )
            feeds = work.get_all(Feed, (row.id for row in rows))
            work.preload(key for each in feeds for key in each.chunk_ids)
            return FeedList(feeds=tuple(summary(work, each) for each in feeds), next=following)

        return self._commands.read(read)


def _given(**values: object) -> dict[str, str]:
    return {name: str(value) for name, value in values.items() if value is not None}


def _figures(work: UnitOfWork, feed: Feed) -> dict[str, Any]:
    totals, invalid = feed.state.totals, summary(work, feed).transactions.get("INVL", 0)
    amount = shown(totals.amount)
    return {"feed": feed.id, "transactions": totals.count, "amount": amount, "invalid": invalid}


def _repeated(work: UnitOfWork, feed: Feed) -> Upload:
    warning = f"this file is feed {feed.id} already. To read it another way, cancel that first."
    return Upload(**_figures(work, feed), repeated=True, issues=(), warnings=(warning,))
