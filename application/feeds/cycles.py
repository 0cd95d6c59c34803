"""Makes a batch a step of its cycle."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from meterbook.application.batches.batch import BatchCall, Done, Stage
from meterbook.application.billing.rating_ahead import RatingAhead
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.feeds.chunks import advance, opened, report
from meterbook.application.feeds.parameters import (
    OF_ACCOUNTS,
    OF_TRANSACTIONS,
    choice,
    filters,
    first_day,
    is_on,
)
from meterbook.application.feeds.pricing import directory_in, refresh
from meterbook.application.feeds.rows import CYCLES, open_cycles
from meterbook.application.hooks import HostFeedHooks
from meterbook.domain.errors import InputError, RefusedError
from meterbook.domain.feeds.chunk import TransactionChunk
from meterbook.domain.feeds.cycle import CLEAN_UP, STEPS, VERIFY, CycleKind, FeedCycle
from meterbook.domain.feeds.sets.chunk_state import ChunkState
from meterbook.domain.feeds.sets.step_context import StepContext

ACCOUNTS_IN_A_CHUNK_MAX = 2000
REQUEST_TYPES: Mapping[str, CycleKind] = {
    "EROR": "aggregation",
    "DISAGG": "disaggregation",
    "CNCL": "cancellation",
}
_FILTERS: Mapping[CycleKind, Sequence[str]] = {
    "aggregation": OF_TRANSACTIONS,
    "disaggregation": OF_ACCOUNTS,
    "cancellation": ("feed",),
}


@dataclass(frozen=True)
class StepWork:
    """One unit of work within a step."""

    work: UnitOfWork
    call: BatchCall
    cycle: FeedCycle
    context: StepContext
    rater: RatingAhead


def kind_of(call: BatchCall) -> CycleKind:
    if call.code == CLEAN_UP:
        return REQUEST_TYPES[choice(call, "request_type", list(REQUEST_TYPES))]
    return next(kind for kind, steps in STEPS.items() if call.code in steps)


def _parameters(work: UnitOfWork, call: BatchCall) -> dict[str, str]:
    kind = kind_of(call)
    found = filters(work, call.parameters, _FILTERS[kind])
    is_on(call, "validated_only")
    if kind == "disaggregation":
        found["from_date"] = first_day(call).isoformat()
    if kind == "cancellation" and "feed" not in found:
        raise InputError(f"{call.code} needs the parameter feed")
    if odd := call.parameters.keys() - {*found, "request_type", "validated_only"}:
        raise InputError(f"in {kind}, {call.code} does not take the parameter {min(odd)}")
    return found


def require_no_cycle(work: UnitOfWork, what: str) -> None:
    for cycle in open_cycles(work):
        raise RefusedError(f"{what} must wait: {cycle.describe()}")


def begin(
    work: UnitOfWork, call: BatchCall, opening: Callable[[UnitOfWork, BatchCall], Sequence[str]]
) -> None:
    """`opening` may refuse a new cycle, and gives the accounts that it is for."""
    kind, parameters, cycle = kind_of(call), _parameters(work, call), None
    for each in open_cycles(work):
        if (each.state.kind, each.state.parameters) == (kind, parameters):
            cycle = each
        elif each.excludes(kind, parameters):
            other = "with other parameters " if each.state.kind == kind else ""
            raise RefusedError(f"{call.code} cannot run {other}now: {each.describe()}")
    steps = STEPS[kind]
    # Prices are read at the start of a cycle, and again as they are about to be verified.
    reads_prices = call.code == steps[0] or (
        call.code == VERIFY and cycle and cycle.state.step != VERIFY
    )
    if cycle:
        cycle.begin(call.code, work.by)
    elif call.code == steps[0]:
        rows = work.select(CYCLES, kind=kind)  # They may lack a damaged one.
        number = max((int(row.id.rpartition("-")[2]) for row in rows), default=0) + 1
        work.preload([f"{kind}-{number}"])  # If that is the last, it may still be open.
        cycle = work.add(FeedCycle.open(kind, number, parameters, opening(work, call), work.by))
    elif call.code != steps[-1] or not _has_just_ended(work, kind, parameters):
        raise RefusedError(f"{call.code} cannot run now: no {kind} is open. Begin with {steps[0]}.")
    if cycle and reads_prices:
        cycle.pin(refresh(work)[0], work.by)


def _has_just_ended(work: UnitOfWork, kind: CycleKind, parameters: Mapping[str, str]) -> bool:
    last = work.find(FeedCycle, f"{kind}-{len(work.select(CYCLES, kind=kind))}")
    return last is not None and last.state.parameters == parameters


def current(work: UnitOfWork, call: BatchCall) -> FeedCycle | None:
    """The call's cycle, unless another process has taken it past this step."""
    own = kind_of(call), _parameters(work, call), call.code
    found = (
        e for e in open_cycles(work) if (e.state.kind, e.state.parameters, e.state.step) == own
    )
    return next(found, None)


def end(work: UnitOfWork, call: BatchCall) -> Sequence[str]:
    if cycle := current(work, call):
        cycle.end_step(work.by)
    return ()


def stage(
    select: Callable[[StepWork], Sequence[str] | Mapping[str, int]],
    process: Callable[[StepWork, Sequence[str]], Done],
    chunk_size_max: int | None = None,
) -> Stage:
    def selected(work: UnitOfWork, call: BatchCall) -> Sequence[str] | Mapping[str, int]:
        return select(step) if (step := _turn(work, call)) else ()

    def processed(work: UnitOfWork, call: BatchCall, keys: Sequence[str]) -> Done:
        return process(step, keys) if (step := _turn(work, call)) else Done()

    return Stage(selected, processed, chunk_size_max)


def account_stage(process: Callable[[StepWork, Sequence[str]], Done]) -> Stage:
    """A stage on the accounts that the cycle was opened for."""
    return stage(lambda step: step.cycle.state.accounts, process, ACCOUNTS_IN_A_CHUNK_MAX)


def chunk_stage(
    select: Callable[[StepWork, Sequence[str] | None], Mapping[str, int]],
    act: Callable[[StepWork, ChunkState], None],
) -> Stage:
    """A stage on chunks of transactions. `select` can be asked about some of them alone."""

    def process(step: StepWork, keys: Sequence[str]) -> Done:
        work, done = step.work, Done()
        for chunk in work.get_all(TransactionChunk, select(step, keys)):
            act(step, statuses := opened(work, chunk))
            advance(
                work, chunk, statuses, step.call.code, step.cycle.id, step.rater.take_workings()
            )
            report(statuses, done)
        return done

    return replace(stage(lambda step: select(step, None), process), is_parallel=True)


def _turn(work: UnitOfWork, call: BatchCall) -> StepWork | None:
    if not (cycle := current(work, call)):
        return None
    directory, rater = directory_in(work, cycle.state.directory), RatingAhead(work)
    context = StepContext(cycle.id, directory, HostFeedHooks(work.hooks), rater)
    return StepWork(work, call, cycle, context, rater)
