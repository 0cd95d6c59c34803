"""Runs a batch in chunks, keeps its history, and sets a bad item aside while the rest go on."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from typing import Any, NamedTuple, TypeVar

from meterbook.application.batches.batch import Batch, Call
from meterbook.application.journal.journal import Journal
from meterbook.application.journal.ports import ReadModel
from meterbook.application.journal.work import Work
from meterbook.application.progress import Progress
from meterbook.application.results import Issue, issues_of
from meterbook.domain.batch_run import BatchRun, RunStatus, SetAside
from meterbook.domain.errors import DamageError, MeterbookError, StoreError

_CHUNKS_IN_FLIGHT_MAX = 16

T = TypeVar("T")


class RunRow(NamedTuple):
    id: str
    code: str
    number: int
    status: str


RUNS = ReadModel(
    "batch_runs",
    RunRow,
    BatchRun,
    lambda run, _: [RunRow(run.id, run.state.code, run.state.number, run.state.status)],
    indexes=[("code", "number")],
)


class InProcess(Executor):
    """Does each chunk as it is submitted."""

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        future: Future[T] = Future()
        future.set_result(fn(*args, **kwargs))
        return future


@dataclass
class Tally:
    outcomes: Counter[str] = field(default_factory=Counter)
    issues: list[Issue] = field(default_factory=list)
    set_aside: list[SetAside] = field(default_factory=list)
    files: list[str] = field(default_factory=list)

    def add(self, other: "Tally") -> "Tally":
        self.outcomes += other.outcomes
        self.issues += other.issues
        self.set_aside += other.set_aside
        return self


class Runner:
    def __init__(self, journal: Journal, executor: Executor, progress: Progress) -> None:
        self._journal, self._executor, self._progress = journal, executor, progress

    def run(
        self, batch: Batch, business_date: date, parameters: Mapping[str, str], chunk_size: int
    ) -> tuple[BatchRun, Tally]:
        journal, command = self._journal, f"batch {batch.code}"
        # Selecting comes first, so that a run that is refused leaves no trace.
        keys = journal.read(
            lambda work: batch.select(work, Call(batch.code, 0, business_date, parameters))
        )
        run = journal.run(command, partial(_begin, batch.code, business_date, dict(parameters)))
        call, whole = Call(batch.code, run.state.number, business_date, parameters), Tally()
        chunks = [keys[first : first + chunk_size] for first in range(0, len(keys), chunk_size)]
        in_flight: list[Future[Tally]] = []
        for number, chunk in enumerate(chunks, 1):
            self._progress(batch.name, (number - 1) * chunk_size, len(keys))
            in_flight.append(self._executor.submit(_perform, journal, batch, call, run.id, chunk))
            is_last = number == len(chunks)
            while in_flight and (
                is_last or in_flight[0].done() or len(in_flight) >= _CHUNKS_IN_FLIGHT_MAX
            ):
                done = in_flight.pop(0).result()
                journal.run(command, partial(_note, run.id, done), run.id)
                whole.add(done)
        self._progress(batch.name, len(keys), len(keys))

        def finish(work: Work) -> BatchRun:
            whole.files = list(batch.finish(work, call)) if batch.finish else []
            ended = work.get(BatchRun, run.id)
            ended.complete(work.by)
            return ended

        return journal.run(command, finish, run.id), whole


def _begin(code: str, business_date: date, parameters: dict[str, Any], work: Work) -> BatchRun:
    """Take up a run that was left with the same arguments, or else start the next."""
    rows = work.select(RUNS, code=code)
    for left in work.get_all(BatchRun, (row.id for row in rows if row.status == RunStatus.RUNNING)):
        if left.state.parameters == parameters:
            if left.state.business_date == business_date:
                left.restart(work.by)
                return left
            left.abandon(work.by)
    return work.add(BatchRun.start(code, len(rows) + 1, business_date, parameters, work.by))


def _note(run_id: str, done: Tally, work: Work) -> None:
    work.get(BatchRun, run_id).note(done.outcomes, done.set_aside, work.by)


def _perform(journal: Journal, batch: Batch, call: Call, run_id: str, keys: Sequence[str]) -> Tally:
    """Commit a chunk. If it fails, halve it until the items at fault stand alone."""

    def process(work: Work) -> Tally:
        touched = batch.process(work, call, keys)
        outcomes = Counter(f"{each.KIND} {each.state.status}" for each in touched)
        return Tally(outcomes, list(issues_of(touched)))

    try:
        return journal.run(f"batch {batch.code}", process, run_id)
    except Exception as error:
        if isinstance(error, StoreError) and not isinstance(error, DamageError):
            raise  # No item is to blame, and none would fare better.
        if len(keys) == 1:
            reason = str(error) if isinstance(error, MeterbookError) else repr(error)
            issue = Issue(type="set_aside", subject=keys[0], message=reason)
            return Tally(Counter(["set aside"]), [issue], [SetAside(item=keys[0], reason=reason)])
    half = len(keys) // 2
    first, second = (
        _perform(journal, batch, call, run_id, part) for part in (keys[:half], keys[half:])
    )
    return first.add(second)
