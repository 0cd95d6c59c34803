"""The event log as an `eventsourcing` application, which also loads whole sets at once."""

import logging
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple

from eventsourcing.application import AggregateNotFoundError, Application
from eventsourcing.persistence import ApplicationRecorder, EventStore, Mapper
from eventsourcing.utils import Environment, EnvType

from meterbook.application.commands.cache import Cache
from meterbook.application.commands.catalog import Catalog
from meterbook.application.commands.damage import DAMAGE, Damage, DamageRow
from meterbook.application.commands.damage_survey import DamageSurvey
from meterbook.application.commands.group_commit import GroupCommit
from meterbook.application.commands.mapper import EventMapper
from meterbook.application.ports.store import Query, ReadModel, Row, Store
from meterbook.domain.aggregate import Aggregate, Event
from meterbook.domain.errors import DamageError

PAGE_SIZE = 1000

_ALL_DAMAGE = Query(DAMAGE)
_IS_UNCHECKED = ContextVar("events are unchecked", default=False)
_log = logging.getLogger("meterbook.store")


class Suspect(NamedTuple):
    """Something that no longer agrees with the rest of the log."""

    stream: str
    message: str
    is_posted: bool
    """Its account's balance is in doubt."""


class EventLog(Application[str]):
    log_section_size = PAGE_SIZE
    mapper: EventMapper

    def __init__(
        self, store: Store, catalog: Catalog, suspects: Callable[["EventLog"], Sequence[Suspect]]
    ) -> None:
        self.store, self.kinds, self.models = store, catalog.aggregates, catalog.read_models
        self.catalog, self._suspects = catalog, suspects
        self.cache, self.group_commit = Cache(), GroupCommit()
        super().__init__()
        if outdated := store.outdated_models():
            self.rebuild(outdated)
        for text in self.damage().warnings:
            _log.warning("%s", text)

    def construct_env(self, name: str, env: EnvType | None = None) -> Environment:
        # The process's environment is left out: it may configure a host's own use of the library.
        return Environment(name, {"IS_SNAPSHOTTING_ENABLED": "y"})

    def construct_mapper(self) -> Mapper[str]:
        return EventMapper(self.kinds, self.store)

    def construct_recorder(self) -> ApplicationRecorder:
        return self.store.events

    def construct_snapshot_store(self) -> EventStore[str]:
        return EventStore(self.mapper, self.store.snapshots)

    def position(self) -> int:
        return self.recorder.max_notification_id() or 0

    def version(self, stream: str) -> int:
        last = self.recorder.select_events(stream, desc=True, limit=1)
        return last[0].originator_version if last else 0

    def load(self, ids: Collection[str]) -> dict[str, Aggregate[Any]]:
        """The current state of those aggregates that exist."""
        found: dict[str, Aggregate[Any]] = {}
        stored = self.store.streams(ids, unchecked=_IS_UNCHECKED.get())
        for each, event in zip(stored, self.mapper.to_domain_events(stored), strict=True):
            stream = str(each.originator_id)
            found[stream] = event.mutate(found.get(stream))
        return found

    def load_version(self, stream: str, version: int) -> Aggregate[Any]:
        try:
            aggregate: Aggregate[Any] | None = self.repository.get(stream, version=version)
        except AggregateNotFoundError:
            aggregate = None
        if aggregate is None or aggregate.version != version:
            raise DamageError(f"the log lacks version {version} of {stream}")
        return aggregate

    def histories(self, ids: Collection[str]) -> Iterator[list[Event]]:
        """Every event of each stream."""
        stored = self.store.streams(ids, whole=True, unchecked=_IS_UNCHECKED.get())
        events = self.mapper.to_domain_events(stored)
        for _, stream in groupby(stored, attrgetter("originator_id")):
            yield [next(events) for _ in stream]

    def pages_of(self, kind: type[Aggregate[Any]]) -> Iterator[list[str]]:
        """The ids of all aggregates of a kind, a page at a time."""
        after = ""
        while ids := self.store.stream_ids(f"{kind.KIND}.", after, PAGE_SIZE):
            yield ids
            after = ids[-1]

    def damage(self) -> Damage:
        """What the last rebuild found, in whichever process."""
        return Damage(self.store.select(_ALL_DAMAGE))

    def survey(self) -> DamageSurvey:
        return DamageSurvey(self.store, self.kinds)

    def rebuild(self, models: Sequence[ReadModel[Any]]) -> None:
        """Damaged streams are left out and registered. Their snapshots cannot be made again."""
        others, survey = [each for each in models if each is not DAMAGE], self.survey()
        self.store.rebuild([*others, DAMAGE], self._rows(others, survey), list(survey.streams))

    def _rows(
        self, models: Sequence[ReadModel[Any]], survey: DamageSurvey
    ) -> Iterator[Mapping[ReadModel[Any], Sequence[Row]]]:
        for kind in dict.fromkeys(model.source for model in models):
            for ids in self.pages_of(kind):
                yield project(models, self.sound(ids, survey))
        yield {DAMAGE: [*survey.rows, *(self._in_doubt(survey) if survey.gaps else ())]}

    def sound(
        self, ids: Sequence[str], survey: DamageSurvey
    ) -> list[tuple[Aggregate[Any], Sequence[Event]]]:
        """Replay those streams that are not damaged. The survey learns of any that it missed."""
        ids = [each for each in ids if each not in survey.streams]
        try:
            with unchecked():  # The survey has checked them.
                return [(replay(events), events) for events in self.histories(ids)]
        except DamageError as error:
            if len(ids) > 1:
                return [found for each in ids for found in self.sound([each], survey)]
            survey.streams[ids[0]] = survey.row_for(ids[0], str(error))
            return []

    def _in_doubt(self, survey: DamageSurvey) -> list[DamageRow]:
        found: dict[str, DamageRow] = {}
        for each in sorted(self._suspects(self), key=attrgetter("is_posted")):
            message = f"{each.stream} is in doubt, as an event is missing, and {each.message}"
            row = survey.row_for(each.stream, message)._replace(is_left_out=False)
            if row.id not in survey.streams and row.owners != "[]":
                found[row.id] = row._replace(kind=None) if each.is_posted else row
        return list(found.values())


@contextmanager
def unchecked() -> Iterator[None]:
    """Within it, an altered event is loaded as it is, so that an audit can say what differs."""
    token = _IS_UNCHECKED.set(True)
    try:
        yield
    finally:
        _IS_UNCHECKED.reset(token)


def replay(events: Sequence[Event]) -> Aggregate[Any]:
    aggregate: Aggregate[Any] = events[0].mutate(None)
    for event in events[1:]:
        event.mutate(aggregate)
    return aggregate


def project(
    models: Sequence[ReadModel[Any]], changed: Sequence[tuple[Aggregate[Any], Sequence[Event]]]
) -> dict[ReadModel[Any], list[Row]]:
    """The rows that changed aggregates give, one for each id."""
    by_kind = defaultdict(list)
    for pair in changed:
        by_kind[type(pair[0])].append(pair)
    return {
        model: list(rows.values())
        for model in models
        if model.source in by_kind
        if (rows := {row[0]: row for pair in by_kind[model.source] for row in model.project(*pair)})
    }
