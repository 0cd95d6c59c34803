"""Runs a batch in chunks, keeps its history, and sets a bad item aside while the rest go on."""

import os
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from datetime import date, datetime
from functools import partial
from itertools import count
from typing import Any, NamedTuple

from meterbook.application.batches.batch import Batch, BatchCall, Stage
from meterbook.application.batches.chunks import Chunk, ChunkOutcome, perform
from meterbook.application.batches.executors import ChunkExecutor, InProcess, WorkerProcesses
from meterbook.application.commands.runner import CommandRunner
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.ports.store import ReadModel
from meterbook.application.progress import Progress
from meterbook.domain.batch_run import BatchRun, RunStatus
from meterbook.domain.errors import InputError

WORKERS_MAX = 12
"""Each takes a connection to the store."""
_THREADS_BY_DEFAULT_MAX = 4
_CHUNKS_IN_FLIGHT_MAX = 16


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


class BatchRunner:
    def __init__(
        self,
        commands: CommandRunner,
        executor: Executor,
        worker_processes: WorkerProcesses,
        progress: Progress,
    ) -> None:
        self._commands, self._executor = commands, executor
        self._worker_processes, self._progress = worker_processes, progress

    def run(
        self,
        batch: Batch,
        business_date: date,
        parameters: Mapping[str, str],
        chunk_size: int | None = None,
        workers: int | None = None,
    ) -> tuple[BatchRun, ChunkOutcome]:
        if chunk_size is not None and chunk_size < 1:
            raise InputError("a chunk must hold at least one item")
        if workers is not None and not 1 <= workers <= WORKERS_MAX:
            raise InputError(f"the number of workers must be from 1 to {WORKERS_MAX}")
        if self._worker_processes.is_cluster:
            self._worker_processes.executor(
                workers
            )  # One that cannot be used is refused before the run.
        commands, command = self._commands, f"batch {batch.code}"
        call = BatchCall(batch.code, 0, business_date, parameters)
        # Selecting comes first, so that a run that is refused leaves no trace.
        keys = None if batch.begin else commands.read(lambda work: batch.select(work, call))

        def begin(work: UnitOfWork) -> BatchRun:
            if batch.begin:
                batch.begin(work, call)
            return _begin(batch.code, business_date, dict(parameters), work)

        run, whole = commands.run(command, begin), ChunkOutcome()
        call, size = replace(call, number=run.state.number), chunk_size or batch.chunk_size
        for at, stage in enumerate(batch.stages):
            if batch.begin and whole.set_aside:
                break
            if keys is None:
                with commands.reading() as work:
                    keys = stage.select(work, call)
            parts, keys = list(_chunks(keys, min(size, stage.chunk_size_max or size))), None
            with self._executor_for(batch, stage, len(parts), workers) as (chosen, is_ordered):
                chunks = self._handed_out(call, at, run.id, parts, is_ordered)
                total, finished = sum(map(len, parts)), 0
                self._progress(batch.name, finished, total)
                for part, done in zip(parts, chosen.results(chunks), strict=True):
                    commands.run(command, partial(_note, run.id, done), run.id)
                    whole.add(done)
                    self._progress(batch.name, finished := finished + len(part), total)

        def finish(work: UnitOfWork) -> BatchRun:
            if batch.finish and not (batch.begin and whole.set_aside):
                whole.files = list(batch.finish(work, call))
            ended = work.get(BatchRun, run.id)
            ended.complete(work.by)
            return ended

        # What the read models leave out, a run over all accounts has missed.
        whole.issues += () if "account" in parameters else commands.log.damage().issues
        return commands.run(command, finish, run.id), whole

    @contextmanager
    def _executor_for(
        self, batch: Batch, stage: Stage, chunks: int, workers: int | None
    ) -> Iterator[tuple[ChunkExecutor, bool]]:
        """With it, whether its chunks must commit in turn."""
        here = partial(perform, self._commands, batch)
        is_shared = chunks > 1 and (self._worker_processes.is_cluster or (workers or 1) > 1)
        if is_shared and (chosen := self._worker_processes.executor(workers)):
            yield chosen, True
            return
        is_default = workers is None and isinstance(self._executor, InProcess)
        # A host's hooks may not be safe in threads, unless it asks for workers.
        if is_default and stage.is_parallel and not self._commands.hooks.are_the_hosts:
            # A thread often waits, for the disk or for the interpreter.
            workers = min(2 * (os.cpu_count() or 1), _THREADS_BY_DEFAULT_MAX)
        is_pooled = workers and workers > 1 and chunks > 1
        with ThreadPoolExecutor(workers) if is_pooled else nullcontext(self._executor) as executor:
            # More chunks that wait for their turn would only queue ahead of one that is redone.
            size = _CHUNKS_IN_FLIGHT_MAX if is_default else workers or _THREADS_BY_DEFAULT_MAX
            yield ChunkExecutor(executor, here, size), not is_default

    def _handed_out(
        self,
        call: BatchCall,
        stage: int,
        run: str,
        parts: Sequence[Sequence[str]],
        is_ordered: bool,
    ) -> Iterator[Chunk]:
        commands = self._commands
        version, actor = commands.log.version(run), commands.callers.current.actor
        for turn, keys in enumerate(parts, version):
            yield Chunk(call, stage, run, actor, commands.clock(), keys, turn if is_ordered else 0)


def _chunks(keys: Sequence[str] | Mapping[str, int], size: int) -> Iterator[list[str]]:
    """A key that stands for more items than a chunk holds is a chunk by itself."""
    chunk: list[str] = []
    held = 0
    for key in keys:
        items = keys[key] if isinstance(keys, Mapping) else 1
        if chunk and held + items > size:
            yield chunk
            chunk, held = [], 0
        chunk.append(key)
        held += items
    if chunk:
        yield chunk


def _begin(
    code: str, business_date: date, parameters: dict[str, Any], work: UnitOfWork
) -> BatchRun:
    """Take up a run that was left with the same arguments, or else start the next."""
    rows = work.select(RUNS, code=code)
    for left in work.get_all(BatchRun, (row.id for row in rows if row.status == RunStatus.RUNNING)):
        if left.state.parameters == parameters:
            if left.state.business_date == business_date:
                left.restart(work.by)
                return left
            left.abandon(work.by)
    # The rows may lack a damaged run, whose number stays taken.
    number = next(n for n in count(len(rows) + 1) if not work.log.version(f"{code}.{n}"))
    return work.add(BatchRun.start(code, number, business_date, parameters, work.by))


def _note(run_id: str, done: ChunkOutcome, work: UnitOfWork) -> None:
    work.get(BatchRun, run_id).note(done.outcomes, done.set_aside, work.by)
