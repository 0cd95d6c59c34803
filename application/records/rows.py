"""The read models of records, specifications and listeners."""

import json
import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from meterbook.application.ports.store import ReadModel
from meterbook.domain.aggregate import Event
from meterbook.domain.records import v4
from meterbook.domain.records.listener import Listener
from meterbook.domain.records.record import Charged, UsageRecord
from meterbook.domain.records.resource import Resource
from meterbook.domain.records.specification import UsageSpecification
from meterbook.domain.values.exact_json import dumps

AS_RECEIVED = ("received", "turn", "id")


class RecordRow(NamedTuple):
    id: str
    """Without its kind."""
    status: str
    received: datetime
    turn: int
    type: str | None
    date: datetime
    is_dated: bool
    specification: str | None
    parties: str
    """Their ids, each as a JSON text."""
    account: str | None
    is_waiting: bool
    has_concern: bool

    @property
    def party_ids(self) -> list[str]:
        return [json.loads(each) for each in re.findall(r'"(?:[^"\\]|\\.)*"', self.parties)]


def _record_row(record: UsageRecord) -> RecordRow:
    state = record.state
    usage = v4.usage(state.attributes)
    return RecordRow(
        *_common(record),
        usage.get("usageType"),
        state.moment,
        "usageDate" in usage,
        usage.get("usageSpecification", {}).get("id"),
        " ".join(dumps(each["id"]) for each in usage.get("relatedParty", ())),
        state.pricing.payer.account if state.pricing else None,
        state.is_waiting,
        record.concern is not None,
    )


class SpecificationRow(NamedTuple):
    id: str
    status: str
    received: datetime
    turn: int


def _common(resource: Resource[Any]) -> SpecificationRow:
    state = resource.state
    return SpecificationRow(state.key, state.status, state.received, state.turn)


class PortionRow(NamedTuple):
    """That a record is in a charge, or once was."""

    id: str
    charge: str
    record: str


def _portions(record: UsageRecord, events: Sequence[Event]) -> Iterator[PortionRow]:
    for event in events:
        for each in event.portions if isinstance(event, Charged) else ():
            yield PortionRow(f"{each.charge} {record.state.key}", each.charge, record.id)


class ListenerRow(NamedTuple):
    id: str
    status: str


RECORDS = ReadModel(
    "usage_records",
    RecordRow,
    UsageRecord,
    lambda each, _: [_record_row(each)],
    indexes=[AS_RECEIVED[:2], ("status", *AS_RECEIVED[:2]), ("is_waiting",), ("date",)],
)
PORTIONS = ReadModel("record_portions", PortionRow, UsageRecord, _portions, indexes=[("charge",)])
SPECIFICATIONS = ReadModel(
    "usage_specifications", SpecificationRow, UsageSpecification, lambda each, _: [_common(each)]
)
LISTENERS = ReadModel(
    "listeners", ListenerRow, Listener, lambda each, _: [ListenerRow(each.id, each.state.status)]
)
