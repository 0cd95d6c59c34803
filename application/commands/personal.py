"""Keeps personal fields in blobs, so that they can be removed while the log stays as it is.

The stored event names its blob by the hash, so checksums and seals cover it. The blob is salted:
once it is gone, the hash confirms no guess.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from secrets import token_hex

from eventsourcing.persistence import StoredEvent
from pydantic_core import from_json, to_json

from meterbook.application.commands.blobs import Blobs
from meterbook.application.ports.store import Store
from meterbook.domain.definition import Defined, Revised
from meterbook.domain.personal import PERSONAL

_TOPICS = (Defined.TOPIC, Revised.TOPIC)
_MARK = b'{"personal":"'
_NAME = slice(len(_MARK), len(_MARK) + 64)


def veiled(event: StoredEvent, blobs: Blobs) -> StoredEvent:
    names = PERSONAL.get(str(event.originator_id).partition(":")[0])
    if not names or event.topic not in _TOPICS:
        return event
    fields = from_json(event.state)
    if not (own := {name: value for name in names if (value := fields["body"].get(name))}):
        return event
    fields["body"] |= dict.fromkeys(own)
    blob = blobs.keep(to_json({"salt": token_hex(16), "fields": own}))
    return replace(event, state=to_json({"personal": blob, **fields}))


def unveiled(events: Sequence[StoredEvent], store: Store) -> Iterator[StoredEvent]:
    """In one call to the store, or none."""
    blobs = Blobs(store)
    blobs.preload(_blob_of(each) for each in events if each.state.startswith(_MARK))
    return (_whole(each, blobs) if each.state.startswith(_MARK) else each for each in events)


def _blob_of(event: StoredEvent) -> str:
    return event.state[_NAME].decode(errors="replace")


def _whole(event: StoredEvent, blobs: Blobs) -> StoredEvent:
    own = from_json(blobs.get(_blob_of(event), f"personal data of {event.originator_id}"))
    try:
        fields = from_json(event.state)
        del fields["personal"]
        fields["body"] |= own["fields"]
    except (ValueError, KeyError, TypeError):
        return event  # It is damaged, and will be refused as that.
    return replace(event, state=to_json(fields))
