"""Works a feed's legs and charges out again, for an audit."""

from collections.abc import Iterator

import polars as pl

from meterbook.application.audit.findings import Difference, kind_for
from meterbook.application.billing.items import items_of
from meterbook.application.billing.rating_ahead import RatingAhead
from meterbook.application.billing.series import series_of
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.feeds.chunks import opened
from meterbook.application.feeds.pricing import directory_in
from meterbook.application.feeds.replay import ChunkEvent
from meterbook.application.feeds.rows import open_cycles
from meterbook.application.feeds.views import feed_view
from meterbook.application.hooks import Hooks, HostFeedHooks
from meterbook.domain.billing.charge import IN_FORCE, BillableCharge
from meterbook.domain.billing.particulars import Workings
from meterbook.domain.billing.shares import Share
from meterbook.domain.engine import VERSION
from meterbook.domain.feeds.chunk import TransactionChunk
from meterbook.domain.feeds.cycle import CALCULATE, UPDATE, FeedCycle
from meterbook.domain.feeds.feed import STANDING, Feed
from meterbook.domain.feeds.sets.chunk_state import IS_CHARGED, QUANTITY, ChunkState, has
from meterbook.domain.feeds.sets.measuring import measure
from meterbook.domain.feeds.sets.rating import rated
from meterbook.domain.feeds.sets.step_context import StepContext
from meterbook.domain.feeds.sets.tallies import LegTally
from meterbook.domain.feeds.transaction import Status

_NO_WORKINGS = {"inputs": {}, "answers": {}, "engine": VERSION}
_ACCOUNTS_AT_ONCE_MAX = 2000


def check_chunk(work: UnitOfWork, chunk: TransactionChunk) -> Iterator[Difference]:
    steps = (each.standing for each in work.past.events(chunk.id) if isinstance(each, ChunkEvent))
    blobs = {chunk.state.rows, *steps, *chunk.state.workings.values()}
    if damaged := sorted(name for name in blobs if not work.blobs.is_whole(name)):
        message = f"transactions of feed {chunk.state.feed} are missing or were altered"
        yield from (Difference(kind="blob", subject=name, message=message) for name in damaged)
        return
    statuses = opened(work, chunk)
    ended = statuses.legs.filter(has(Status.COMPLETED) | pl.col("lines").is_not_null())
    is_early = (pl.col("rating") == "RITA") | pl.col("ignore")
    for (cycle, early), legs in ended.group_by("cycle", is_early.alias("early")):
        blob = chunk.state.workings.get(f"{cycle} {UPDATE if early else CALCULATE}")
        workings = (
            Workings.model_validate_json(work.blobs.get(blob)) if blob else Workings(**_NO_WORKINGS)
        )
        directory = directory_in(work, work.get(FeedCycle, str(cycle)).state.directory)
        context = StepContext(
            str(cycle),
            directory,
            HostFeedHooks(Hooks(work.hooks.webhooks)),
            RatingAhead(work, workings),
        )
        if wrong := _differing(context.with_holders(legs), statuses, context):
            message = (
                f"the leg on line {statuses.rows['line'][min(wrong)]} is not what its inputs give"
            )
            yield _differs(chunk.state.feed, workings, message)


def _differing(legs: pl.DataFrame, statuses: ChunkState, context: StepContext) -> set[int]:
    order, cost = (
        ["row", "number"],
        pl.col("lines").list.eval(pl.element().struct["amount"]).list.sum(),
    )
    legs, wrong = legs.sort(order), set[int]()
    again = measure(legs, statuses, context.directory).sort(order)
    for name in (name for name in again.columns if name.startswith(QUANTITY)):
        wrong.update(legs["row"].filter(again[name] != legs[name]))
    wrong.update(again.filter(pl.col("cause").is_not_null())["row"])
    if (single := legs.filter(pl.col("lines").is_not_null())).height:
        costs = (
            each.select(cost).to_series() for each in (single, rated(single, context).sort(order))
        )
        wrong.update(single["row"].filter(next(costs).ne_missing(next(costs))))
    return wrong


def check_feed(work: UnitOfWork, feed: Feed) -> Iterator[Difference]:
    """Its statuses add up to what came in, and its legs to what the charges hold of it."""
    if not feed_view(work, feed).ok:
        yield _differs(feed.id, None, "its statuses do not add up to what came in")
    if open_cycles(work):
        return
    chunks = work.get_all(TransactionChunk, feed.chunk_ids)
    tally = LegTally((feed.id, opened(work, each).legs.filter(IS_CHARGED)) for each in chunks)
    accounts = tally.accounts
    for first in range(0, len(accounts), _ACCOUNTS_AT_ONCE_MAX):
        wanted = tally.shares(accounts[first : first + _ACCOUNTS_AT_ONCE_MAX], None)
        for basis, series in series_of(work.apart(), wanted).items():
            held = {s.lot: (e, s) for e in series for s in e.state.shares if s.feed == feed.id}
            for lot, share in wanted[basis].items():
                charge, found = held.get(lot, (None, None))
                if not (charge and charge.state.status not in IN_FORCE) and _bare(found) != share:
                    message = (
                        f"it does not hold the {share.count} legs that feed {feed.id} has for it"
                    )
                    yield _differs(charge.id if charge else basis.series, None, message)


def _bare(share: Share | None) -> Share | None:
    return share and share.model_copy(update={"items": None})


def check_charge(work: UnitOfWork, charge: BillableCharge) -> Iterator[Difference]:
    state, count = charge.state, charge.state.particulars.count
    feeds = work.get_all(Feed, (share.feed for share in state.shares))
    if gone := next((each.id for each in feeds if each.state.status not in STANDING), None):
        yield _differs(charge.id, None, f"it charges for feed {gone}, which does not stand")
    if state.is_itemized and len(items_of(work, charge)) != count:
        yield _differs(charge.id, None, f"it does not hold {count} transactions")


def _differs(subject: str, workings: Workings | None, message: str) -> Difference:
    kind = kind_for(workings.engine if workings else VERSION)
    return Difference(kind=kind, subject=subject, message=message)
