"""Runs a whole sequence of batches, taking up a cycle that was left open."""

from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import date

from meterbook.application.batches.batch import Batch, BatchCall
from meterbook.application.batches.runner import BatchRunner
from meterbook.application.batches.service import RunView
from meterbook.application.commands.runner import CommandRunner
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.feeds import batches, disaggregation, requests
from meterbook.application.feeds.claims import admit_mended
from meterbook.application.feeds.cycles import REQUEST_TYPES, require_no_cycle
from meterbook.application.feeds.parameters import OF_TRANSACTIONS, filters, first_day
from meterbook.application.feeds.rows import CHUNKS, CYCLES, open_cycles
from meterbook.application.results import Issue
from meterbook.domain.errors import RefusedError
from meterbook.domain.feeds.cycle import CLEAN_UP, DETERMINE, STEPS, CycleKind, FeedCycle
from meterbook.domain.feeds.feed import Feed, FeedStatus
from meterbook.domain.feeds.transaction import Status
from meterbook.domain.values.value import Value

_BY_CODE = {each.code: each for each in batches.BATCHES}
_REQUEST_TYPE = {kind: name for name, kind in REQUEST_TYPES.items()}


class SequenceOutcome(Value):
    transactions: dict[str, int]
    """How many came to each status."""
    charges: dict[str, int]
    """How many times one was created, recalculated, deleted, canceled or skipped."""
    runs: tuple[RunView, ...]
    issues: tuple[Issue, ...]
    warnings: tuple[str, ...]


class Sequencer:
    """It stops at a batch that sets an item aside. Running the command again goes on from there."""

    def __init__(
        self,
        commands: CommandRunner,
        runner: BatchRunner,
        day: date,
        chunk_size: int | None,
        workers: int | None,
    ) -> None:
        self._commands, self._runner, self._day = commands, runner, day
        self._sizes = chunk_size, workers
        self._runs: list[RunView] = []
        self._outcomes: Counter[str] = Counter()
        self._issues: list[Issue] = []
        self._warnings: list[str] = []
        self._is_stopped = False

    def aggregate(self, given: Mapping[str, str], checks: Mapping[str, str]) -> SequenceOutcome:
        def left_open(work: UnitOfWork) -> list[FeedCycle]:
            filters(work, given, OF_TRANSACTIONS)
            found = [each for each in open_cycles(work) if each.excludes("aggregation", given)]
            for each in found:
                if each.state.kind != "aggregation" or (given and each.state.parameters != given):
                    raise RefusedError(f"this aggregation must wait: {each.describe()}")
            return found

        cycles = self._commands.read(left_open)
        self.run(batches.FLUSH, {})
        self.run(batches.REFRESH, {})
        self.run(batches.VALIDATE, {n: v for n, v in given.items() if n != "division"} | {**checks})
        for cycle in cycles:
            self._steps("aggregation", cycle.steps_left, cycle.state.parameters)
        self._steps("aggregation", STEPS["aggregation"], given)
        while self._outcomes["transaction EROR"] and not self._is_stopped and self._admit_mended():
            self._steps("aggregation", STEPS["aggregation"], given)
        later = self._commands.select(
            CHUNKS,
            ("waiting_from", ">", self._day),
            feed=given.get("feed"),
            source=given.get("source"),
        )
        if first := min((row.waiting_from for row in later if row.waiting_from), default=None):
            self._warnings.append(f"transactions dated from {first} on wait for that business date")
        return self.outcome()

    def _admit_mended(self) -> bool:
        def admit(work: UnitOfWork) -> int:
            last = len(work.select(CYCLES, kind="aggregation"))
            return admit_mended(work, [f"aggregation-{last - 1}", f"aggregation-{last}"])

        if count := self._commands.run("feeds aggregate", admit):
            self._outcomes -= Counter({"transaction EROR": count})
            self._warnings.append(f"{count:,} failed transactions gave way to mended resends")
        return bool(count)

    def disaggregate(self, given: Mapping[str, str]) -> SequenceOutcome:
        def has_work(work: UnitOfWork) -> bool:
            require_no_cycle(work, "this disaggregation")
            call = BatchCall(batches.REQUEST.code, 0, self._day, given)
            accounts = requests.accounts_behind(work, requests.subjects(work, call))
            accounts = sorted({*accounts, *requests.requested(work, call)})
            # Asked here too, so that a refusal comes before any pending bill is deleted.
            disaggregation.require_whole_charges(work, accounts, first_day(call))
            return bool(accounts)

        if not self._take_up("disaggregation", given) and self._commands.read(has_work):
            self.run(batches.REQUEST, given)
            of_bills = {name: value for name, value in given.items() if name != "from_date"}
            for batch in (batches.DELETE_SEGMENTS, batches.DELETE_PENDING):
                self.run(batch, of_bills | {"request_type": "DISAGG"})
            self._steps("disaggregation", STEPS["disaggregation"], given)
        return self.outcome()

    def cancel(self, feed: str) -> SequenceOutcome:
        if (
            self._commands.read(lambda work: work.get(Feed, feed).state.status)
            is FeedStatus.CANCELED
        ):
            self._warnings.append(f"feed {feed} was canceled already")
        elif not self._take_up("cancellation", {"feed": feed}):
            self._steps("cancellation", STEPS["cancellation"], {"feed": feed})
        return self.outcome()

    def run(self, batch: Batch, parameters: Mapping[str, str]) -> None:
        if not self._is_stopped:
            run, tally = self._runner.run(batch, self._day, parameters, *self._sizes)
            self._runs.append(RunView(id=run.id, **dict(run.state)))
            self._outcomes += tally.outcomes
            self._issues += tally.issues
            if tally.set_aside:
                self._is_stopped = True
                self._warnings.append(
                    f"{batch.code} set items aside. Mend that, and run this again."
                )

    def outcome(self) -> SequenceOutcome:
        ends = (each.value for each in Status if each is not Status.DETERMINED)
        counts = {each: self._outcomes[f"transaction {each}"] for each in ends}
        charges = (each.partition("billable_charge ") for each in sorted(self._outcomes))
        return SequenceOutcome(
            transactions={status: count for status, count in counts.items() if count},
            charges={end: self._outcomes[kind + end] for _, kind, end in charges if kind},
            runs=tuple(self._runs),
            issues=tuple(self._issues),
            warnings=tuple(self._warnings),
        )

    def _take_up(self, kind: CycleKind, parameters: Mapping[str, str]) -> bool:
        for each in self._commands.read(open_cycles):
            if (each.state.kind, each.state.parameters) == (kind, parameters):
                self._steps(kind, each.steps_left, parameters)
                return True
        return False

    def _steps(self, kind: CycleKind, codes: Iterable[str], parameters: Mapping[str, str]) -> None:
        for code in codes:
            own = {"request_type": _REQUEST_TYPE[kind]} if code == CLEAN_UP else {}
            own |= {"validated_only": "Y"} if code == DETERMINE else {}
            self.run(_BY_CODE[code], {**parameters, **own})
