"""What feeds offer the catalogue."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from importlib import import_module
from typing import Any

from meterbook.application.audit.findings import Difference
from meterbook.application.audit.offers import Expansion, Proof
from meterbook.application.batches.codes import Batches
from meterbook.application.batches.nightly import Night, NightlyStep
from meterbook.application.billing.charge_sources import Charges, ChargeSource, Uncharged
from meterbook.application.commands.catalog import Area
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.feeds.rows import CHUNKS, CYCLES, FEEDS, PASSAGES, REQUESTS, open_cycles
from meterbook.application.ports.store import Query, where
from meterbook.application.results import Issue
from meterbook.domain.billing.charge import IN_FORCE, BillableCharge
from meterbook.domain.feeds.chunk import ChunkAdvanced, ChunkUploaded, TransactionChunk
from meterbook.domain.feeds.cycle import FeedCycle
from meterbook.domain.feeds.feed import Feed
from meterbook.domain.feeds.refresh import PricingCopy
from meterbook.domain.feeds.request import DisaggregationRequest
from meterbook.domain.pricing.post_processing import Span


def _later(module: str, name: str) -> Callable[..., Any]:
    """A store without feeds does not pay for importing polars."""
    return lambda *given: getattr(import_module(f"{__package__}.{module}"), name)(*given)


def _check_charge(work: UnitOfWork, charge: BillableCharge) -> Iterable[Difference]:
    is_ours = charge.state.is_of_feeds and charge.state.status in IN_FORCE
    return _later("proof", "check_charge")(work, charge) if is_ours else ()


def _unsettled(work: UnitOfWork, charges: Charges) -> Iterator[Issue]:
    for cycle in open_cycles(work):
        for each in (e.state for e in charges if e.state.shares and cycle.unsettles(e.state)):
            yield Issue(
                type="feed_cycle_open",
                subject=cycle.id,
                account=each.particulars.account,
                message=f"its charges may still change, as {cycle.describe()}",
            )


def _in_error(work: UnitOfWork, spans: Mapping[str, Span]) -> Iterable[Issue]:
    since = min(first for first, _ in spans.values())
    rows = work.store.select(Query(CHUNKS, where(("last_date", ">=", since), ("errors", ">", 0))))
    return _later("failures", "in_error")(work, rows, spans) if rows else ()


def _waiting(work: UnitOfWork) -> str | None:
    if work.store.select(Query(CHUNKS, where(("waiting_from", ">", date.min)), limit=1)):
        return "some transactions wait for `feeds aggregate`"
    return None


def _aggregate(night: Night) -> None:
    if night.commands.select(FEEDS, limit=1):
        sequencer = _later("sequences", "Sequencer")
        done = sequencer(
            night.commands, night.runner, night.day, night.chunk_size, night.workers
        ).aggregate({}, {})
        night.done.issues += done.issues
        for run in done.runs:
            night.done.outcomes.update(run.outcomes)


AREA = Area(
    [Feed, TransactionChunk, PricingCopy, FeedCycle, DisaggregationRequest],
    [FEEDS, CHUNKS, PASSAGES, CYCLES, REQUESTS],
    [
        Batches(lambda: import_module(f"{__package__}.batches").BATCHES),
        NightlyStep(3, _aggregate),
        Uncharged(_in_error, _waiting),
        Proof(Feed, _later("proof", "check_feed")),
        Proof(TransactionChunk, _later("proof", "check_chunk")),
        Proof(BillableCharge, _check_charge),
        Expansion((ChunkUploaded, ChunkAdvanced), _later("replay", "expanded")),
        ChargeSource(
            lambda charge: charge.state.is_of_feeds,
            _later("tracing", "explain"),
            _unsettled,
            cancel=_later("waivers", "waive"),
        ),
    ],
)
