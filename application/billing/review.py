"""Finds the bills that today's configuration and rules would alter, and bills them again."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, date, datetime, timedelta

from meterbook.application.batches.batch import Batch, BatchCall, Done
from meterbook.application.batches.runner import BatchRunner
from meterbook.application.billing.charging import price_by_period
from meterbook.application.billing.completion import is_held
from meterbook.application.billing.costs import span_of_period, span_of_segment
from meterbook.application.billing.drafting import Again, Drafting
from meterbook.application.billing.finishing import charges_on, finish
from meterbook.application.billing.post_processing import PostProcessor
from meterbook.application.billing.rows import SEGMENTS, SegmentRow
from meterbook.application.commands.runner import CommandRunner
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.definitions.lookup import referring
from meterbook.application.ledger.books import open_books
from meterbook.application.ports.store import Condition, Query, where
from meterbook.application.results import issues_of
from meterbook.application.usage.processing import preload_inputs, window_of, with_subs
from meterbook.application.usage.reconfigured import replace_altered
from meterbook.domain.billing.agreement import Account, ServiceAgreement
from meterbook.domain.billing.bill import Bill
from meterbook.domain.billing.charge import BillableCharge
from meterbook.domain.billing.plan import Step
from meterbook.domain.billing.review import BillReview, Changed, Outdated
from meterbook.domain.billing.segment import BillSegment, SegmentStatus
from meterbook.domain.definition import Definition
from meterbook.domain.engine import VERSION
from meterbook.domain.metering.site import Device, ServicePoint
from meterbook.domain.pricing.post_processing import days_within
from meterbook.domain.pricing.price import PostProcessingPrice
from meterbook.domain.usage.subscription import UsageSubscription
from meterbook.domain.usage.transaction import UsageStatus, UsageTransaction
from meterbook.domain.values.backdating import EVER, differs_from

_ENGINE, _EVERYTHING = "engine:", "everything:"
_ZONE_MAX = timedelta(hours=14)
_UPWARD: Sequence[tuple[type[Definition], type[Definition]]] = (
    (Device, ServicePoint),
    (ServicePoint, UsageSubscription),
    (UsageSubscription, ServiceAgreement),
    (Account, ServiceAgreement),
)
_OF_ONE_CUSTOMER = {kind.KIND for pair in _UPWARD for kind in pair}


def note_changes(
    work: UnitOfWork,
    revised: Iterable[tuple[Definition, Definition]],
    added: Iterable[PostProcessingPrice] = (),
) -> None:
    """Ask for a review, if some items now differ in a time that has been billed."""
    changed: Changed = {
        new.stream(new.id): None if since == EVER else since.replace(tzinfo=UTC) - _ZONE_MAX
        for old, new in revised
        if (since := differs_from(old, new))
    }
    changed |= {e.stream(e.id): e.start.replace(tzinfo=UTC) - _ZONE_MAX for e in added if e.start}
    if changed and any(_billed(work, changed, limit=1)):
        _review(work).request(changed, work.by)


def note_spared(work: UnitOfWork, segments: Sequence[BillSegment]) -> None:
    if segments:
        review = _review(work)
        known = {each.bill for each in review.state.found} if review.version else set()
        if new := [each for each in segments if each.state.bill not in known]:
            review.request({Account.stream(each.state.account): None for each in new}, work.by)


def review_if_requested(
    commands: CommandRunner, runner: BatchRunner, day: date | None = None
) -> Sequence[Outdated]:
    found = commands.read(lambda work: work.find(BillReview, BillReview.STREAM))
    if not (found and (found.state.waiting or found.state.active)):
        return ()
    runner.run(REVIEW, commands.business_date(day), {})
    return commands.read(listed)


def listed(work: UnitOfWork) -> Sequence[Outdated]:
    found = work.find(BillReview, BillReview.STREAM)
    return found.state.listed if found else ()


def _review(work: UnitOfWork) -> BillReview:
    return work.find(BillReview, BillReview.STREAM) or work.add(BillReview.blank(BillReview.STREAM))


def _billed(
    work: UnitOfWork, changed: Mapping[str, datetime | None], limit: int | None = None
) -> Iterator[SegmentRow]:
    """The frozen segments that some changes may reach."""
    own = {key: at for key, at in changed.items() if key.partition(":")[0] in _OF_ONE_CUSTOMER}
    shared = {key: at for key, at in changed.items() if key not in own and key != _ENGINE}
    groups: list[tuple[Mapping[str, datetime | None], list[Condition]]] = [(shared, [])]
    groups += [(own, where(agreement=_agreements(work, own)))] if own else []
    groups += [({_ENGINE: None}, where(terms=""))] if _ENGINE in changed else []
    for times, which in groups:
        if times:
            dated = [each for each in times.values() if each]
            later: list[Condition] = [("end", ">", min(dated))] if len(dated) == len(times) else []
            frozen = where(*which, *later, status=SegmentStatus.FROZEN)
            yield from work.store.select(Query(SEGMENTS, frozen, limit=limit))


def _agreements(work: UnitOfWork, streams: Iterable[str]) -> set[str]:
    keys: dict[str, set[str]] = {kind: set() for kind in _OF_ONE_CUSTOMER}
    for kind, _, key in (each.partition(":") for each in streams):
        keys[kind].add(key)
    for named, naming in _UPWARD:
        found = referring(work, naming, named, keys[named.KIND])
        keys[naming.KIND] |= {one.id for each in found.values() for one in each}
    return keys[ServiceAgreement.KIND]


def _begin(work: UnitOfWork, call: BatchCall) -> None:
    found = work.find(BillReview, BillReview.STREAM)
    changed: Changed = {_EVERYTHING: None} if call.parameters.get("all") == "yes" else {}
    if not (found and found.state.engine == VERSION) and any(_billed(work, {_ENGINE: None}, 1)):
        changed[_ENGINE] = None
    if changed:
        (found := _review(work)).request(changed, work.by)
    if found:
        found.begin(work.by)


def _to_review(work: UnitOfWork, _: BatchCall) -> list[str]:
    if not (found := work.find(BillReview, BillReview.STREAM)):
        return []
    keys = {row.agreement for row in _billed(work, found.state.active)}
    accounts = {each.account for each in work.config.get_all(ServiceAgreement, keys)}
    return sorted(accounts | {each.account for each in found.state.found})


def _look(work: UnitOfWork, call: BatchCall, keys: Sequence[str]) -> Done:
    """Bill again in a unit of work that is then dropped, and see which bills would go."""
    state, trial = work.get(BillReview, BillReview.STREAM).state, work.apart()
    times, had = list(state.active.values()), {each.account for each in state.found}
    since = min(filter(None, times)) if times and all(times) and had.isdisjoint(keys) else None
    bills = trial.get_all(Bill, sorted(_redraft(trial, keys, call.business_date, since)[1]))
    found = [
        Outdated(bill=each.id, number=each.state.completion.number, account=each.state.account)
        for each in bills
        if each.state.completion
    ]
    work.await_turn()
    work.get(BillReview, BillReview.STREAM).note(set(keys), found, work.by)
    done = Done()
    done.outcomes.update(["bill outdated"] * len(found))
    return done


def _end(work: UnitOfWork, _: BatchCall) -> list[str]:
    if found := work.find(BillReview, BillReview.STREAM):
        found.end(VERSION if _ENGINE in found.state.active else None, work.by)
    return []


def _redraft(
    work: UnitOfWork, keys: Sequence[str], day: date, since: datetime | None
) -> tuple[Drafting, set[str], list[UsageTransaction]]:
    """With the bills that are altered, and the usage that is."""
    agreements = [e for each in open_books(work, keys).values() for e in each.agreements.values()]
    drafting = Drafting(work, agreements, day, dict.fromkeys(keys))
    rows = [
        row
        for each in agreements
        for row in drafting.known.live(each.id)
        if row.status == SegmentStatus.FROZEN and (not since or row.end > since)
    ]
    segments = {each.id: each for each in work.get_all(BillSegment, (row.id for row in rows))}
    # What a run would bill again anyway is no matter for a person.
    steps = (step for each in agreements for step in drafting.plan(each).steps)
    kept = {
        key for step in steps if step.action == "keep" for key in step.replaces
    } & segments.keys()
    sources = sorted(filter(None, {segments[key].state.calculation.source for key in kept}))
    if sent := work.get_all(UsageTransaction, sources):
        preload_inputs(work, *window_of(sent))
    usage = replace_altered(work, sent, day)
    drafting.known.note_usage([*sent, *usage.values()])
    altered = {
        key
        for key in kept
        if segments[key].state.calculation.source in usage
        and usage[segments[key].state.calculation.source].state.status is not UsageStatus.SENT
    }

    def takes(step: Step) -> bool:
        return not kept.isdisjoint(step.replaces)

    for each in agreements:
        drafting.draft(each, drafting.plan(each), takes, Again.BY_TODAYS_RULES)
        for row in (row for row in rows if row.agreement == each.id and not row.is_usage):
            charge = work.get(BillableCharge, row.source)
            if not charge.state.particulars.post_processing:
                drafting.draft_charge(each, charge, Again.BY_TODAYS_RULES)
                kept.add(row.id)
    frozen = list(segments.values())
    others = _redraft_periods(work, drafting, agreements, frozen, day, since)
    kept |= {each.id for each in frozen if not each.state.calculation.is_usage}
    for new in drafting.touched:
        failed = new.state.calculation.error and (
            key for key in kept if _is_twin(segments[key], new)
        )
        altered |= kept.intersection(failed or new.state.replaces)
    bills = {segments[key].state.bill or "" for key in altered}
    return drafting, bills | others, list(usage.values())


def _redraft_periods(
    work: UnitOfWork,
    drafting: Drafting,
    agreements: Sequence[ServiceAgreement],
    frozen: Sequence[BillSegment],
    day: date,
    since: datetime | None,
) -> set[str]:
    """Price products' periods and post-process them again. Give the bills that differ."""
    altered, by_id = [], {each.id: each for each in agreements}
    for charge in price_by_period(work, charges_on(work, frozen)):
        its = charge.state.particulars
        drafting.draft_charge(by_id[its.agreement], charge)
        altered.append((its.account, span_of_period(its.period, its.zone, True)))
    processor = PostProcessor(work, drafting, day)
    processor.replace(frozen, Again.BY_TODAYS_RULES)
    accounts = sorted({each.state.account for each in frozen})
    processor.periods.reopen(frozen, since.date() if since else date.min)
    processor.run(accounts)
    found = set()
    for account, span in (*altered, *processor.altered):
        own = sorted((e for e in frozen if e.state.account == account), key=lambda e: e.period.end)
        within = [e for e in own if days_within([span_of_segment(e)], span)]
        found |= {each.state.bill or "" for each in within or own[-1:]}
    return found


def _is_twin(old: BillSegment, new: BillSegment) -> bool:
    return (old.state.agreement, old.period) == (new.state.agreement, new.period)


def _listed_accounts(work: UnitOfWork, _: BatchCall) -> list[str]:
    return sorted({each.account for each in listed(work)})


def _rebill(work: UnitOfWork, call: BatchCall, keys: Sequence[str]) -> Done:
    drafting, _, usage = _redraft(work, keys, call.business_date, None)
    ready = [bill for bill in drafting.pending if not is_held(work, bill)]
    added = [] if call.parameters.get("hold") == "yes" else finish(work, ready, call.business_date)
    done = Done.of([*drafting.opened, *drafting.touched, *added])
    done.issues += issues_of(with_subs(work, usage))
    return done


REVIEW = Batch(
    "BILL-REVIEW",
    "review-bills",
    "List the bills that backdated changes, or an upgrade's rules, would alter.",
    _to_review,
    _look,
    parameters=("all",),
    chunk_size=100,
    begin=_begin,
    finish=_end,
)
REBILL = Batch(
    "BILL-OUTDATED",
    "rebill-outdated",
    "Bill again what the last review listed.",
    _listed_accounts,
    _rebill,
    parameters=("hold",),
    chunk_size=100,
)
