"""Up to 50,000 transactions of one feed. Each step that they take together is one event."""

from datetime import date
from typing import Any, ClassVar, Self

from meterbook.domain.aggregate import Aggregate, Cause, Event, Step
from meterbook.domain.feeds.transaction import Status
from meterbook.domain.todo import Concern
from meterbook.domain.values.value import Value


class Extent(Value):
    """What a chunk spans. It tells which chunks a search need not open."""

    count: int
    first_line: int
    last_line: int
    first_id: str | None
    last_id: str | None
    """Ids as `sortable_id` gives them."""
    first_date: date | None
    last_date: date | None
    """A day later where times have offsets, as it may be in an account's zone."""


class Census(Value):
    counts: dict[Status, int]
    waiting_from: date | None
    """The earliest date of a transaction that awaits aggregation."""
    duplicates: int


class Passage(Value):
    """How far a cycle has taken a chunk."""

    step: str
    open_legs: int
    orphans: int
    """Legs that are still in a charge, though their transaction has failed."""


class ChunkUploaded(Event):
    NAME = "uploaded"
    feed: str
    source: str
    rows: str
    extent: Extent
    standing: str
    census: Census


class ChunkAdvanced(Event):
    NAME = "advanced"
    step: str
    standing: str
    census: Census
    cycle: str | None = None
    passage: Passage | None = None
    workings: str | None = None

    def changes(self, state: Any) -> dict[str, Any]:
        found: dict[str, Any] = {"standing": self.standing, "census": self.census}
        if self.cycle:
            found["passages"] = state.passages | {self.cycle: self.passage}
        if self.workings:
            found["workings"] = state.workings | {f"{self.cycle} {self.step}": self.workings}
        return found


class ChunkState(Value):
    feed: str
    source: str
    rows: str
    """The blob of the transactions as they came in."""
    extent: Extent
    standing: str
    """The blob of their statuses and legs."""
    census: Census
    passages: dict[str, Passage] = {}
    workings: dict[str, str] = {}
    """By cycle and step, the blob of what rate forms read."""

    @property
    def status(self) -> str:
        return "in error" if Status.ERROR in self.census.counts else "free of errors"


class TransactionChunk(Aggregate[ChunkState]):
    KIND = "transaction_chunk"
    STATE = ChunkState
    LIFECYCLE: ClassVar = {ChunkUploaded: Step(), ChunkAdvanced: Step()}

    @classmethod
    def upload(cls, chunk_id: str, by: Cause, **fields: Any) -> Self:
        return cls._start(chunk_id, ChunkUploaded, by, **fields)

    def advance(self, by: Cause, **fields: Any) -> None:
        self._record(ChunkAdvanced, by, **fields)

    @property
    def concern(self) -> Concern | None:
        state = self.state
        if Status.ERROR not in state.census.counts:
            return None
        return Concern(
            type="transaction_error",
            message=f"lines {state.extent.first_line:,} to {state.extent.last_line:,} have "
            f"transactions in error. `feeds show {state.feed}` gives the causes.",
        )


def sortable_id(transaction: str) -> str:
    """Shorter ids come first, so that serial numbers keep their order."""
    return f"{len(transaction):03}{transaction}"
