"""Events to stored events and back: JSON, under a topic such as `bill.completed/1`."""

import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Self

from eventsourcing.persistence import JSONTranscoder, Mapper, StoredEvent
from pydantic import ValidationError

from meterbook.application.commands.personal import unveiled
from meterbook.application.ports.store import Store
from meterbook.domain.aggregate import Aggregate, Event
from meterbook.domain.errors import DamageError, StoreError

_SNAPSHOT = "snapshot."


def event_name(event: type[Event]) -> str:
    return f"{event.AGGREGATE.KIND}.{event.NAME}"


class Snapshot:
    """An aggregate's state at one version. The events remain the truth."""

    def __init__(self, kind: type[Aggregate[Any]], stream: str, version: int, state: bytes) -> None:
        self.kind, self.state = kind, state
        self.originator_id, self.originator_version = stream, version

    @classmethod
    def take(cls, aggregate: Aggregate[Any]) -> Self:
        state = aggregate.state.model_dump_json().encode()
        return cls(type(aggregate), aggregate.id, aggregate.version, state)

    def mutate(self, _: object) -> Aggregate[Any]:
        aggregate = self.kind.blank(self.originator_id)
        aggregate.version = self.originator_version
        aggregate.state = self.kind.STATE.model_validate_json(self.state)
        return aggregate


class EventMapper(Mapper[str]):
    def __init__(self, kinds: Iterable[type[Aggregate[Any]]], store: Store) -> None:
        super().__init__(JSONTranscoder())
        self._store = store
        self._kinds = {kind.KIND: kind for kind in kinds}
        events = [event for kind in self._kinds.values() for event in kind.LIFECYCLE]
        self._by_name = {event_name(event): event for event in events}
        self._by_topic = {event.TOPIC: event for event in events}

    def to_stored_event(self, domain_event: Any) -> StoredEvent:
        if isinstance(domain_event, Snapshot):
            topic, state = _SNAPSHOT + domain_event.kind.KIND, domain_event.state
        else:
            topic = domain_event.TOPIC
            state = domain_event.__pydantic_serializer__.to_json(domain_event)
        return StoredEvent(
            domain_event.originator_id, domain_event.originator_version, topic, state
        )

    def to_domain_event(self, stored_event: StoredEvent) -> Any:
        return next(self.to_domain_events([stored_event]))

    def to_domain_events(self, stored: Sequence[StoredEvent]) -> Iterator[Any]:
        return map(self._read, unveiled(stored, self._store))

    def _read(self, stored_event: StoredEvent) -> Any:
        stream, version = str(stored_event.originator_id), stored_event.originator_version
        try:
            if event := self._by_topic.get(stored_event.topic):
                return event.__pydantic_validator__.validate_json(stored_event.state)
            if kind := self._kinds.get(stored_event.topic.removeprefix(_SNAPSHOT)):
                return Snapshot(kind, stream, version, stored_event.state)
            return self._upcast(stored_event)
        except (ValidationError, json.JSONDecodeError):
            raise DamageError(f"version {version} of {stream} is damaged") from None

    def _upcast(self, stored_event: StoredEvent) -> Event:
        name, _, stored_version = stored_event.topic.partition("/")
        event = self._by_name.get(name)
        if not event or not stored_version.isdecimal() or int(stored_version) > event.class_version:
            raise StoreError(
                f"{stored_event.originator_id} has the event {stored_event.topic}, which this "
                "version of Meterbook does not know. Upgrade Meterbook."
            )
        fields = json.loads(stored_event.state)
        for version in range(int(stored_version), event.class_version):
            getattr(event, f"upcast_v{version}_v{version + 1}")(fields)
        return event.model_validate(fields)
