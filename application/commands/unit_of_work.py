"""A unit of work: what one command or chunk reads and changes, committed all or not at all."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import UTC, date
from functools import cached_property
from operator import attrgetter
from typing import Any

from eventsourcing.persistence import StoredEvent

from meterbook.application.commands.blobs import Blobs
from meterbook.application.commands.configuration import Configuration
from meterbook.application.commands.damage import Damage
from meterbook.application.commands.identity_map import IdentityMap
from meterbook.application.commands.log import EventLog, project
from meterbook.application.commands.mapper import Snapshot
from meterbook.application.commands.past import Past
from meterbook.application.commands.personal import veiled
from meterbook.application.hooks import Hooks
from meterbook.application.ports.store import (
    Commit,
    Condition,
    Query,
    R,
    ReadModel,
    Row,
    where,
)
from meterbook.domain.aggregate import Aggregate, Cause
from meterbook.domain.personal import is_personal
from meterbook.domain.settings import BOOK, Settings
from meterbook.domain.values.zone import local


class UnitOfWork(IdentityMap):
    """Notes all that it reads, so that the commit can check it."""

    def __init__(
        self, log: EventLog, by: Cause, hooks: Hooks, turn: Callable[[], None] | None = None
    ) -> None:
        super().__init__(log, replace(by, at=by.at.astimezone(UTC)))
        self._now = by.at
        self.hooks, self.store, self.cache, self.catalog = hooks, log.store, log.cache, log.catalog
        self.blobs = Blobs(log.store)
        self.committed: list[Aggregate[Any]] = []
        self._turn, self._position = turn, log.position()
        self._past: dict[tuple[str, int], Aggregate[Any]] = {}
        self._answers: list[tuple[Query[Any], list[Row]]] = []
        self._written: list[StoredEvent] = []
        self._written_rows: dict[ReadModel[Any], list[Row]] = {}

    # These two are not kept: the cycle would hold the whole work until the next collection.
    @property
    def config(self) -> Configuration:
        return Configuration(self)

    @property
    def past(self) -> Past:
        return Past(self, self._past)

    @property
    def today(self) -> date:
        """The business date: in the book's zone, or else in the clock's."""
        settings = self.config.find(Settings, BOOK)
        zone = settings and settings.timezone
        return (local(self.by.at, zone) if zone else self._now).date()

    @cached_property
    def damage(self) -> Damage:
        return self.log.damage()

    def apart(self) -> "UnitOfWork":
        """For reading much that this work should not go on holding."""
        return UnitOfWork(self.log, replace(self.by, at=self._now), self.hooks)

    def select(
        self,
        model: ReadModel[R],
        *conditions: Condition,
        order: tuple[str, ...] = ("id",),
        **equal: Any,
    ) -> list[R]:
        """Ask a read model. The answer includes this work's own changes."""
        query = Query(model, where(*conditions, **equal))
        self.damage.require_answerable(query)
        stored = self.store.select(query)
        self._answers.append((query, list(stored)))
        rows = {row[0]: row for row in stored}
        own = [(each, each.pending_events) for each in self.changed(model.source)]
        for row in project([model], own).get(model, ()):
            rows[row[0]] = row  # type: ignore[assignment]
        return sorted(filter(query.matches, rows.values()), key=attrgetter(*order))

    def add_written(
        self, events: Iterable[StoredEvent], rows: Mapping[ReadModel[Any], Iterable[Row]]
    ) -> None:
        """Begin streams whose first events and rows are written out already.

        They are stored with the commit, which fails if one exists. Until then nothing sees them,
        and no policy or follower is told of them.
        """
        self._written += events
        for model, own in rows.items():
            self._written_rows.setdefault(model, []).extend(own)

    def await_turn(self) -> None:
        """Let the chunks before this one commit. Call it before reading what they all change."""
        if self._turn:
            self._turn()

    def check_reads(self) -> None:
        """Raise ConflictError if anything that was read has changed since."""
        self.await_turn()
        if self.log.position() != self._position:
            reads = Commit(
                (), position=self._position, versions=self.versions, answers=self._answers
            )
            self.store.commit(reads)

    def commit(self) -> None:
        changed = [(each, each.collect_events()) for each in self.changed(Aggregate)]
        if not (changed or self._written):
            self.check_reads()
            return
        to_stored = self.log.mapper.to_stored_event
        rows = project(self.log.models, changed)
        for model, own in self._written_rows.items():
            rows.setdefault(model, []).extend(own)
        stored = [veiled(to_stored(e), self.blobs) for _, events in changed for e in events]
        commit = Commit(
            events=stored + self._written,
            snapshots=[to_stored(Snapshot.take(each)) for each, _ in changed if self._is_due(each)],
            blobs=self.blobs.new,
            rows=rows,
            position=self._position,
            versions=self.versions,
            answers=self._answers,
        )
        self.await_turn()
        self.store.commit(commit)
        self.committed = [each for each, _ in changed]

    def _is_due(self, aggregate: Aggregate[Any]) -> bool:
        before, every = self.versions[aggregate.id], aggregate.SNAPSHOT_EVERY_EVENTS
        return aggregate.version // every > before // every and not is_personal(aggregate)
