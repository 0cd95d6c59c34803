"""Transactions, for users."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from meterbook.application.audit.history import EventView, event_fields
from meterbook.application.billing.items import charge_or_item
from meterbook.application.commands.log import replay
from meterbook.application.commands.paging import Listing, check_limit, cursor_at, place_of
from meterbook.application.commands.runner import CommandRunner
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.feeds.chunks import opened
from meterbook.application.feeds.parameters import filters
from meterbook.application.feeds.replay import history_of
from meterbook.application.feeds.rows import CHUNKS, FEEDS
from meterbook.application.feeds.tracing import charges_of, places_of, rows_behind
from meterbook.application.ports.store import Condition
from meterbook.application.results import one_of
from meterbook.domain.errors import NotFoundError, RefusedError
from meterbook.domain.feeds.chunk import TransactionChunk
from meterbook.domain.feeds.sets.chunk_state import ChunkState
from meterbook.domain.feeds.sets.frames import among
from meterbook.domain.feeds.sets.singles import details_of, legs_by_row
from meterbook.domain.feeds.transaction import Details, Leg, Status, TransactionState

LISTED_BY_DEFAULT = 1000


class LegView(Leg):
    charge: str | None


class TransactionView(Details):
    status: Status
    division: str | None
    cause: str | None
    reason: str | None
    legs: tuple[LegView, ...]


class TransactionHistory(TransactionView):
    events: tuple[EventView, ...]
    also_in: tuple[str, ...]
    """Other feeds that brought the same id."""


class TransactionList(Listing):
    transactions: tuple[TransactionView, ...]
    more: bool
    """Whether the limit cut the list short."""


class TransactionService:
    def __init__(self, commands: CommandRunner) -> None:
        self._commands = commands

    def show(
        self, transaction: str, *, source: str | None = None, feed: str | None = None
    ) -> TransactionHistory:
        """Replay one transaction. Of several with its id, it is the one that holds the id."""

        def read(work: UnitOfWork) -> TransactionHistory:
            filters(work, {"source": source, "feed": feed}, ["source", "feed"])
            places = list(places_of(work, transaction, source, feed))
            if not places:
                raise NotFoundError(f"there is no transaction {transaction!r} in this store")
            if len(sources := sorted({chunk.state.source for chunk, _ in places})) > 1:
                raise RefusedError(f"the sources {', '.join(sources)} each have it. Name one.")
            chunk, row = min(places, key=lambda place: _is_void(work, *place))
            events = history_of(work, chunk, row)
            state: TransactionState = replay(events).state
            legs = opened(work, chunk).legs.filter(pl.col("row") == row)
            others = {each.state.feed for each, _ in places} - {chunk.state.feed}
            return TransactionHistory(
                **dict(_view(state, row, charges_of(work, chunk.state.feed, legs))),
                events=tuple(EventView(**event_fields(each)) for each in events),
                also_in=tuple(sorted(others)),
            )

        return self._commands.read(read)

    def list(
        self,
        *,
        feed: str | None = None,
        source: str | None = None,
        account: str | None = None,
        status: str | None = None,
        charge: str | None = None,
        start: date | None = None,
        end: date | None = None,
        limit: int = LISTED_BY_DEFAULT,
        cursor: str | None = None,
    ) -> TransactionList:
        """In the order in which they came."""
        status = one_of(status and status.upper(), Status, "status")
        check_limit(limit)
        first, first_row = ("", 0) if cursor is None else place_of(cursor, str, int)

        def read(work: UnitOfWork) -> TransactionList:
            given = {"feed": feed, "source": source, "account": account}
            filters(work, given, list(given))
            chunks = (
                _behind(work, charge)
                if charge
                else _chunks(work, first, feed, source, status, start, end)
            )
            found: list[TransactionView] = []
            for place, statuses, rows in chunks:
                if (
                    place < first
                    or feed not in (None, statuses.feed)
                    or source not in (None, statuses.source)
                ):
                    continue
                rows = _fitting(statuses, rows, account, status, start, end)
                rows, room = (
                    rows.filter(rows >= (first_row if place == first else 0)),
                    limit - len(found),
                )
                found += _views(work, statuses, rows.head(room))
                if len(rows) > room:
                    following = cursor_at(place, rows[room])
                    return TransactionList(transactions=tuple(found), more=True, next=following)
            return TransactionList(transactions=tuple(found), more=False)

        return self._commands.read(read)


def _is_void(work: UnitOfWork, chunk: TransactionChunk, row: int) -> bool:
    return opened(work, chunk).transactions["status"][row] in (Status.INVALID, Status.CANCELED)


def _chunks(
    work: UnitOfWork,
    first: str,
    feed: str | None,
    source: str | None,
    status: str | None,
    start: date | None,
    end: date | None,
) -> Iterator[tuple[str, ChunkState, pl.Series]]:
    """Each with its place in the list, from the place `first` on."""
    dated: list[Condition] = [("last_date", ">=", start)] if start else []
    dated += [("first_date", "<", end)] if end else []
    feeds = work.select(FEEDS, order=("uploaded", "number"), id=feed, source=source)
    turns = {row.id: turn for turn, row in enumerate(feeds)}
    for row in sorted(
        work.select(CHUNKS, *dated, feed=feed, source=source), key=lambda r: turns[r.feed]
    ):
        if (place := f"{turns[row.feed]:09} {row.id}") < first:
            continue
        chunk = work.get(TransactionChunk, row.id)
        if status is None or status in chunk.state.census.counts:
            statuses = opened(work, chunk)
            yield place, statuses, statuses.transactions["row"]


def _behind(work: UnitOfWork, key: str) -> Iterator[tuple[str, ChunkState, pl.Series]]:
    charge, item = charge_or_item(work, key)
    for turn, (statuses, (rows,)) in enumerate(rows_behind(work, [charge.state])):
        if item:
            own = (pl.col("id") == item.transaction) & pl.lit(statuses.feed == item.feed)
            rows = statuses.rows.filter(own, among(rows))["row"]
        yield f"{turn:09}", statuses, rows


def _fitting(
    statuses: ChunkState,
    rows: pl.Series,
    account: str | None,
    status: str | None,
    start: date | None,
    end: date | None,
) -> pl.Series:
    tests = [among(rows)]
    if account:
        charged = statuses.legs.filter(pl.col("account") == account)["row"]
        tests.append(among(charged) | (pl.col("account") == account))
    tests += [among(statuses.rows_with(Status(status)))] if status else []
    tests += [pl.col("date") >= start] if start else []
    tests += [pl.col("date") < end] if end else []
    return statuses.rows.filter(*tests)["row"]


def _views(work: UnitOfWork, statuses: ChunkState, rows: pl.Series) -> Iterator[TransactionView]:
    details, own = details_of(statuses, rows), statuses.legs_of(rows)
    charges, legs = charges_of(work, statuses.feed, own), legs_by_row(own)
    for each in (
        statuses.transactions.filter(among(rows)).drop("event", "has_failed").iter_rows(named=True)
    ):
        row = each.pop("row")
        state = TransactionState(**each, details=details[row], legs=legs.get(row, ()))
        yield _view(state, row, charges)


def _view(
    state: TransactionState, row: int, charges: dict[tuple[int, int], str]
) -> TransactionView:
    legs = (LegView(**dict(each), charge=charges.get((row, each.number))) for each in state.legs)
    own = {name: value for name, value in state if name not in ("details", "legs")}
    return TransactionView(**dict(state.details), **own, legs=tuple(legs))
