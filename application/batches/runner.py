"""Runs a batch in chunks, keeps its history, and sets a bad item aside while the rest go on."""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import partial
from typing import Any, NamedTuple, TypeVar

from meterbook.application.batches.batch import Batch, Call, Done, Process, Stage
from meterbook.application.journal.callers import Caller
from meterbook.application.journal.journal import Journal
from meterbook.application.journal.ports import ReadModel
from meterbook.application.journal.work import Work
from meterbook.application.progress import Progress
from meterbook.application.results import Issue
from meterbook.domain.batch_run import BatchRun, RunStatus, SetAside
from meterbook.domain.errors import DamageError, InputError, MeterbookError, StoreError

WORKERS_MAX = 12
"""Each takes a connection from the store's pool."""
_THREADS_BY_DEFAULT_MAX = 4
_CHUNKS_IN_FLIGHT_MAX = 16

T = TypeVar("T")


class RunRow(NamedTuple):
    id: str
    code: str
    number: int
    status: str
    started: datetime


def _row(run: BatchRun) -> RunRow:
    return RunRow(run.id, *(getattr(run.state, name) for name in RunRow._fields[1:]))


RUNS = ReadModel(
    "batch_runs", RunRow, BatchRun, lambda run, _: [_row(run)], indexes=[("code", "number")]
)


class InProcess(Executor):
    """Does each chunk as it is submitted."""

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        future: Future[T] = Future()
        future.set_result(fn(*args, **kwargs))
        return future


@dataclass
class Tally(Done):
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
        self,
        batch: Batch,
        business_date: date,
        parameters: Mapping[str, str],
        chunk_size: int | None = None,
        workers: int | None = None,
    ) -> tuple[BatchRun, Tally]:
        if chunk_size is not None and chunk_size < 1:
            raise InputError("a chunk must hold at least one item")
        if workers is not None and not 1 <= workers <= WORKERS_MAX:
            raise InputError(f"the number of workers must be from 1 to {WORKERS_MAX}")
        journal, command = self._journal, f"batch {batch.code}"
        call = Call(batch.code, 0, business_date, parameters)
        # Selecting comes first, so that a run that is refused leaves no trace.
        keys = None if batch.begin else journal.read(lambda work: batch.select(work, call))

        def begin(work: Work) -> BatchRun:
            if batch.begin:
                batch.begin(work, call)
            return _begin(batch.code, business_date, dict(parameters), work)

        run, whole = journal.run(command, begin), Tally()
        call, size = replace(call, number=run.state.number), chunk_size or batch.chunk_size
        for stage in (Stage(batch.select, batch.process), *batch.then):
            if batch.begin and whole.set_aside:
                break
            if keys is None:
                with journal.reading() as work:
                    keys = stage.select(work, call)
            chunks, keys = list(_chunks(keys, min(size, stage.chunk_size_max or size))), None
            perform = partial(
                _as, journal.callers.current.actor, journal, stage.process, call, run.id
            )
            with self._pool(stage, len(chunks), workers) as executor:
                for done in self._performed(executor, perform, chunks, batch.name):
                    journal.run(command, partial(_note, run.id, done), run.id)
                    whole.add(done)

        def finish(work: Work) -> BatchRun:
            if batch.finish and not (batch.begin and whole.set_aside):
                whole.files = list(batch.finish(work, call))
            ended = work.get(BatchRun, run.id)
            ended.complete(work.by)
            return ended

        return journal.run(command, finish, run.id), whole

    def _pool(
        self, stage: Stage, chunks: int, workers: int | None
    ) -> AbstractContextManager[Executor]:
        is_default = workers is None and isinstance(self._executor, InProcess)
        # A host's hooks may not be safe in threads, unless it asks for workers.
        if is_default and stage.is_parallel and not self._journal.hooks.are_the_hosts:
            workers = min(os.cpu_count() or 1, _THREADS_BY_DEFAULT_MAX)
        is_pooled = workers and workers > 1 and chunks > 1
        return ThreadPoolExecutor(workers) if is_pooled else nullcontext(self._executor)

    def _performed(
        self,
        executor: Executor,
        perform: Callable[[Sequence[str]], Tally],
        chunks: Sequence[Sequence[str]],
        label: str,
    ) -> Iterator[Tally]:
        in_flight: list[Future[Tally]] = []
        begun, total = 0, sum(map(len, chunks))
        for chunk in chunks:
            self._progress(label, begun, total)
            in_flight.append(executor.submit(perform, chunk))
            begun += len(chunk)
            while in_flight and (
                begun == total or in_flight[0].done() or len(in_flight) >= _CHUNKS_IN_FLIGHT_MAX
            ):
                yield in_flight.pop(0).result()
        self._progress(label, total, total)


def _chunks(keys: Sequence[str] | Mapping[str, int], size: int) -> Iterator[list[str]]:
    """A key that stands for more items than a chunk holds is a chunk by itself."""
    chunk: list[str] = []
    held = 0
    for key in keys:
        count = keys[key] if isinstance(keys, Mapping) else 1
        if chunk and held + count > size:
            yield chunk
            chunk, held = [], 0
        chunk.append(key)
        held += count
    if chunk:
        yield chunk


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


def _as(actor: str, journal: Journal, *task: Any) -> Tally:
    """A pool's thread acts for whoever started the run."""
    with journal.callers.acting_as(Caller(actor)):
        return _perform(journal, *task)


def _perform(
    journal: Journal, process: Process, call: Call, run_id: str, keys: Sequence[str]
) -> Tally:
    """Commit a chunk. If it fails, halve it until the items at fault stand alone."""

    def perform(work: Work) -> Tally:
        touched = process(work, call, keys)
        done = touched if isinstance(touched, Done) else Done.of(touched)
        return Tally(done.outcomes, done.issues)

    try:
        return journal.run(f"batch {call.code}", perform, run_id)
    except Exception as error:
        if isinstance(error, StoreError) and not isinstance(error, DamageError):
            raise  # No item is to blame, and none would fare better.
        if len(keys) == 1:
            reason = str(error) if isinstance(error, MeterbookError) else repr(error)
            issue = Issue(type="set_aside", subject=keys[0], message=reason)
            return Tally(Counter(["set aside"]), [issue], [SetAside(item=keys[0], reason=reason)])
    half = len(keys) // 2
    first, second = (
        _perform(journal, process, call, run_id, part) for part in (keys[:half], keys[half:])
    )
    return first.add(second)
