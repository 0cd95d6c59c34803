"""The batches on transactions that belong to no cycle: caches, prices, headers and rollback."""

from collections import Counter
from collections.abc import Mapping, Sequence

from meterbook.application.batches.batch import BatchCall, Done
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.feeds.chunks import advance, opened, report
from meterbook.application.feeds.claims import pass_on_ids
from meterbook.application.feeds.cycles import require_no_cycle
from meterbook.application.feeds.parameters import OF_TRANSACTIONS, choice, day, filters, is_on
from meterbook.application.feeds.pricing import refresh
from meterbook.application.feeds.rows import CHUNKS, FEEDS, awaiting_validation
from meterbook.application.hooks import HostFeedHooks
from meterbook.application.ports.store import Condition
from meterbook.domain.errors import InputError
from meterbook.domain.feeds.chunk import TransactionChunk
from meterbook.domain.feeds.feed import Feed, FeedStatus
from meterbook.domain.feeds.sets.claims import reject_all
from meterbook.domain.feeds.sets.undoing import roll_back
from meterbook.domain.feeds.transaction import Status
from meterbook.domain.rating.form import compile_form

_REASONS_MAX = 5


def everything(work: UnitOfWork, call: BatchCall) -> list[str]:
    filters(work, call.parameters, ["division"])
    return ["all"]


def flush(work: UnitOfWork, call: BatchCall, keys: Sequence[str]) -> Done:
    compile_form.cache_clear()
    return Done(Counter({"cache_entry cleared": work.cache.clear()}))


def refresh_pricing(work: UnitOfWork, call: BatchCall, keys: Sequence[str]) -> Done:
    return Done(Counter({"definition refreshed": refresh(work)[1]}))


def unvalidated(work: UnitOfWork, call: BatchCall, keys: Sequence[str] | None = None) -> list[str]:
    for name in ("checksum", "duplicate_check"):
        is_on(call, name)
    given = filters(work, call.parameters, ["feed", "source"])
    return awaiting_validation(work, keys or given.get("feed"), given.get("source"))


def validate(work: UnitOfWork, call: BatchCall, keys: Sequence[str]) -> list[Feed]:
    feeds = work.get_all(Feed, unvalidated(work, call, keys))
    for feed in feeds:
        its = feed.state
        faults = list(its.totals.against(its.header)) if is_on(call, "checksum") else []
        if is_on(call, "duplicate_check") and its.header.date and its.header.external_id:
            same = {"header_date": its.header.date, "external_id": its.header.external_id}
            twins = work.select(FEEDS, source=its.source, status=FeedStatus.VALIDATED, **same)  # type: ignore[arg-type]
            faults += (f"feed {row.id} has the same date and external id" for row in twins[:1])
        if not faults:
            feed.validate(work.by)
            continue
        feed.invalidate("; ".join(faults[:_REASONS_MAX]), work.by)
        for chunk in work.get_all(TransactionChunk, feed.chunk_ids):
            reject_all(statuses := opened(work, chunk), "its feed failed header validation")
            advance(work, chunk, statuses, call.code)
        pass_on_ids(work, feed, call.code)
    return feeds


def to_roll_back(
    work: UnitOfWork, call: BatchCall, keys: Sequence[str] | None = None
) -> Mapping[str, int]:
    status = choice(call, "status", (Status.ERROR, Status.IGNORED))
    given = filters(work, call.parameters, OF_TRANSACTIONS)
    first, last = day(call, "from_date"), day(call, "to_date")
    if first and last and last < first:
        raise InputError(f"the last date, {last}, is before the first, {first}")
    require_no_cycle(work, "a rollback")
    conditions: list[Condition] = [("errors" if status == Status.ERROR else "ignored", ">", 0)]
    conditions += [("last_date", ">=", first)] if first else []
    conditions += [("first_date", "<=", last)] if last else []
    rows = work.select(
        CHUNKS, *conditions, id=keys, feed=given.get("feed"), source=given.get("source")
    )
    return {row.id: row.transactions for row in rows}


def rollback(work: UnitOfWork, call: BatchCall, keys: Sequence[str]) -> Done:
    status, done = Status(call.parameters["status"].upper()), Done()
    dates = day(call, "from_date"), day(call, "to_date")
    for chunk in work.get_all(TransactionChunk, to_roll_back(work, call, keys)):
        statuses = opened(work, chunk)
        roll_back(
            statuses, HostFeedHooks(work.hooks), status, call.parameters.get("division"), *dates
        )
        advance(work, chunk, statuses, call.code)
        report(statuses, done)
    return done
