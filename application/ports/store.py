"""What the core needs of a store."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any, Generic, Literal, NamedTuple, Protocol, TypeVar

from eventsourcing.persistence import (
    AggregateRecorder,
    ApplicationRecorder,
    Notification,
    StoredEvent,
)

from meterbook.domain.aggregate import Aggregate, Event
from meterbook.domain.values.comparisons import COMPARISONS, Operator

Row = tuple[Any, ...]
"""A row of a read model: a NamedTuple whose first field is a unique text `id`."""
R = TypeVar("R", bound=Row)

Comparison = Operator | Literal["in", "has"]
"""`has` looks for a text within a text."""
Condition = tuple[str, Comparison, Any]


@dataclass(frozen=True, eq=False)
class ReadModel(Generic[R]):
    """A disposable table, derived from one kind of aggregate. Rows are replaced by their id."""

    name: str
    row: type[R]
    source: type[Aggregate[Any]]
    project: Callable[[Any, Sequence[Event]], Iterable[R]]
    """The rows that an aggregate gives after some new events."""
    indexes: Sequence[Sequence[str]] = ()
    revision: int = 1
    """Raise it when `project` changes its results: stores then rebuild the table as they open."""


@dataclass(frozen=True)
class Query(Generic[R]):
    model: ReadModel[R]
    conditions: Sequence[Condition] = ()
    order: Sequence[str] = ("id",)
    limit: int | None = None
    offset: int = 0
    after: Sequence[Any] = ()
    """Only rows that come after these values of the columns in `order`."""
    is_descending: bool = False

    def matches(self, row: R) -> bool:
        return all(_holds(getattr(row, name), how, value) for name, how, value in self.conditions)


def _holds(found: Any, how: Comparison, value: Any) -> bool:
    if how == "in":
        return found in value
    if how == "has":
        return value in (found or "")
    if found is None and value is not None:
        return False  # As in SQL.
    return COMPARISONS[how](found, value)


def where(*conditions: Condition, **equal: Any) -> list[Condition]:
    """Conditions from keywords: a set or a list means any of, and None means no condition."""
    return [
        *conditions,
        *(
            (name, "in", frozenset(value))
            if isinstance(value, Collection) and not isinstance(value, str)
            else (name, "=", value)
            for name, value in equal.items()
            if value is not None
        ),
    ]


@dataclass
class Commit:
    """Everything that one command or chunk writes, and what it relied on."""

    events: Sequence[StoredEvent]
    snapshots: Sequence[StoredEvent] = ()
    blobs: Mapping[str, bytes] = field(default_factory=dict)
    rows: Mapping[ReadModel[Any], Sequence[Row]] = field(default_factory=dict)
    position: int | None = None
    """The end of the log when reading began. If it still is, nothing needs checking."""
    versions: Mapping[str, int] = field(default_factory=dict)
    """The version of each aggregate that was read; 0 for one that did not exist."""
    answers: Sequence[tuple[Query[Any], Sequence[Row]]] = ()
    """Each query that was asked, with the rows that it gave."""


class Total(NamedTuple):
    key: Any
    rows: int
    amount: Decimal


class LogScan(NamedTuple):
    altered: Sequence[Notification]
    """The events that differ from their checksums, as they are now."""
    gaps: Sequence[range]
    """The positions that have no event."""
    holes: Mapping[str, int]
    """For each stream that lacks a version before its last, the first such version."""
    missing_in_holes: int


class Slot(NamedTuple):
    id: str
    turn: int
    """How many times it has been filled."""
    body: bytes


class Slots(Protocol):
    def find(self, key: str) -> Slot | None: ...

    def fill(self, slot: Slot, expires: datetime | None) -> bool:
        """Write it, if what is there is the turn before. Say whether it was."""

    def clear_expired(self, now: datetime) -> None: ...


class Store(Protocol):
    """Events, blobs and read models in one database. Failures are StoreError."""

    @property
    def events(self) -> ApplicationRecorder: ...

    @property
    def snapshots(self) -> AggregateRecorder: ...

    @property
    def slots(self) -> Slots: ...

    def commit(self, commit: Commit) -> None:
        """Write all or nothing. Raise ConflictError if anything that was read has changed."""

    def streams(
        self, ids: Collection[str], *, whole: bool = False, unchecked: bool = False
    ) -> list[StoredEvent]:
        """Each stream in order: from its latest snapshot, unless it is wanted whole.

        Unless it is `unchecked`, raise DamageError for an event that differs from its checksum.
        """

    def scan(self) -> LogScan:
        """Check the whole log."""

    def streams_holding(self, text: bytes, limit: int) -> list[str]:
        """The streams of the first events that have these bytes in them."""

    def stream_ids(self, topic: str, after: str, limit: int) -> list[str]:
        """In order, the ids of streams whose first event's topic begins with `topic`."""

    def checksums(self, first: int, last: int) -> dict[int, int]:
        """The checksums that were stored with the events at these positions."""

    def frozen(self) -> AbstractContextManager[object]:
        """Within it, this thread's reads all see the store at one moment."""

    def blobs(self, hashes: Collection[str]) -> dict[str, bytes]: ...

    def select(self, query: Query[R]) -> list[R]: ...

    def count(self, query: Query[Any]) -> int: ...

    def totals(self, query: Query[Any], by: str, of: str | None = None) -> list[Total]:
        """For each value of one column, its rows and the sum of their amounts of money."""

    def stream_checksums(self, ids: Collection[str]) -> dict[tuple[str, int], int]:
        """By stream and version."""

    def positions(self, ids: Collection[str]) -> dict[tuple[str, int], int]:
        """Where each event of some streams stands in the log, by stream and version."""

    def row_ids(self, model: ReadModel[Any]) -> list[str]: ...

    def outdated_models(self) -> list[ReadModel[Any]]:
        """The read models whose tables are missing, or were built by another declaration."""

    def rebuild(
        self,
        models: Sequence[ReadModel[Any]],
        rows: Iterable[Mapping[ReadModel[Any], Sequence[Row]]],
        snapshots_kept: Collection[str] = (),
    ) -> None:
        """Make tables anew from batches of rows, in one transaction that keeps writers out."""

    def back_up(self, file: Path, *, rescue: bool = False) -> list[str]:
        """Write all that cannot be made again, as it stands at one moment, into a new file.

        Damage is refused, except in a rescue, which gives the hashes of the altered blobs.
        """

    def restore(self, file: Path, *, rescue: bool = False) -> list[str]:
        """Take in a backup, whole or not at all. Raise RefusedError unless the log is empty."""

    def identity(self) -> tuple[str, str]:
        """Its kind and name, with no host, folder or password; and the schema of its tables."""

    def close(self) -> None: ...
