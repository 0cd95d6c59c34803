"""Reads a CloudEvent 1.0 as the attributes of a usage record.

An event says how much of what was used, by whom and when. Those four are written in one form,
however the event ordered or spelt them, so a repeat is known by comparing. Its other attributes
are about its delivery, and a relay may change them at each try, so they are not kept.
"""

import re
from base64 import b64decode
from collections.abc import Iterator
from datetime import UTC, datetime
from decimal import Decimal
from hashlib import blake2b
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, WithJsonSchema

from meterbook.domain.errors import Fault, InputError
from meterbook.domain.records.parts import NAME_CHARACTERS_MAX, Json, Name, UsageTime, read_as
from meterbook.domain.values.exact_json import dumps, loads, same
from meterbook.domain.values.identity import KEY_CHARACTERS_MAX, attribute_name

_ROLE = "payer"
"""Of the default roles, the one that favours neither an account nor a customer."""
_ORIGIN = "cloudEvent"
_KEPT_AS = {
    "source and id": _ORIGIN,
    "type": "usageType",
    "subject": "relatedParty",
    "time": "usageDate",
    "data": "usageCharacteristic",
}
_OF_TMF635 = {*_KEPT_AS.values(), "usageSpecification", "ratedProductUsage"}
_MEANT_AS_TIME = ("date", "datetime", "timestamp")
_ATTRIBUTE = re.compile("[a-z0-9]+")
_NOT_PLAIN = re.compile(r"[^\w.-]+", re.ASCII)

Text = Annotated[str, Field(min_length=1)]


class CloudEvent(BaseModel):
    """One use of a service. Its source and id together tell it from every other."""

    model_config = ConfigDict(frozen=True, extra="allow", strict=True, defer_build=True)

    specversion: Literal["1.0"]
    source: Text
    id: Text
    type: Name
    subject: Name
    time: UsageTime | None = None
    data: Annotated[Any, WithJsonSchema({"type": ["object", "null"]})] = None
    data_base64: str | None = None


def is_event(given: Any) -> bool:
    """A TMF635 record may have any attribute beside its own, even this one."""
    return isinstance(given, dict) and "specversion" in given and _OF_TMF635.isdisjoint(given)


def usage_of(given: Any) -> Json:
    """The record in version 4. It has no date if the event has no time."""
    if not isinstance(given, dict):
        raise InputError("an event must be a JSON object")
    given = {name: value for name, value in given.items() if value is not None}
    if faults := list(_attribute_faults(given)):
        raise InputError(*faults)
    event = read_as(CloudEvent, given)
    assert event
    return {
        "id": _record_id(event.source, event.id),
        **(dated(event.time) if event.time else {}),
        "usageType": event.type,
        "relatedParty": [{"id": event.subject, "role": _ROLE}],
        "usageCharacteristic": _characteristics(_data(event)),
        _ORIGIN: {"source": event.source, "id": event.id},
    }


def dated(moment: datetime) -> Json:
    return {"usageDate": moment.astimezone(UTC).isoformat().replace("+00:00", "Z")}


def content_of(attributes: Json) -> str:
    """A text that is the same for 1.50 as for 1.5."""
    return dumps(_without_zeros(attributes), sort=True)


def differences(known: Json, given: Json) -> list[str]:
    """Between two records, in the words of an event."""
    return [word for word, name in _KEPT_AS.items() if not same(known.get(name), given.get(name))]


def name_of(attributes: Json) -> str:
    origin = attributes[_ORIGIN]
    return f"the event {origin['id'][:128]!r} of the source {origin['source'][:128]!r}"


def _attribute_faults(given: Json) -> Iterator[Fault]:
    """An attribute that is not known is dropped, so a slip in a name must not pass for one."""
    if "subject" not in given:
        yield Fault("subject: it is missing", remedy="Name the account or customer that pays.")
    for name in sorted(given.keys() - CloudEvent.model_fields.keys()):
        if not _ATTRIBUTE.fullmatch(name):
            cause = "an event's attributes are named in lower-case letters and digits"
            yield Fault(f"{name[:80]}: {cause}", remedy="What is measured goes in data.")
        elif isinstance(given[name], dict | list):
            yield Fault(f"{name[:80]}: only data may hold an object or a list")
        elif name in _MEANT_AS_TIME and "time" not in given:
            yield Fault(f"{name}: it would not date the event", remedy="Give it as time.")
        elif name == "dataref" and given.keys().isdisjoint(("data", "data_base64")):
            yield Fault("dataref: data is not fetched", remedy="Send it in the event.")


def _record_id(source: str, key: str) -> str:
    """A plain id has one colon and no tilde, so it splits one way. Any other ends in a digest."""
    plain = f"{source}:{key}"
    if len(plain) <= KEY_CHARACTERS_MAX and not _NOT_PLAIN.search(source + key):
        return plain
    first, second = (_NOT_PLAIN.sub("-", each).strip("-") for each in (source, key))
    digest = blake2b(f"{source}\0{key}".encode(), digest_size=16).hexdigest()
    return f"{first[-46:].lstrip('-')}:{second[:48]}~{digest}"


def _data(event: CloudEvent) -> Json:
    data = event.data
    if event.data_base64 is not None:
        if data is not None:
            raise InputError("data_base64: an event has either this or data")
        try:
            data = loads(b64decode(event.data_base64, validate=True))
        except (ValueError, InputError):
            raise InputError("data_base64: it must be a JSON object, in Base64") from None
    if not isinstance(data, dict | None):
        kinds: dict[type, str] = {str: "a text", list: "a list"}
        kind = kinds.get(type(data), "a bare value")
        raise InputError(f'data: it must be a JSON object such as {{"tokens": 12}}, and is {kind}')
    return data or {}


def _characteristics(data: Json) -> list[Json]:
    paths: dict[str, str] = {}
    found = {}
    for path, value in _fields(data, ()):
        name, shown = "_".join(path), ".".join(("data", *path))
        if (known_as := attribute_name(name)) in paths:
            cause = f"{paths[known_as]} and {shown} would both be known as {known_as!r}"
            raise InputError(Fault(cause, remedy="Rename one of them."))
        paths[known_as], found[name] = shown, value
    return [{"name": name, "value": found[name]} for name in sorted(found)]


def _fields(data: Json, above: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    for name, value in data.items():
        path = (*above, name)
        if not 0 < len("_".join(path)) <= NAME_CHARACTERS_MAX:
            limit = f"1 to {NAME_CHARACTERS_MAX} characters, with those of the objects around it"
            raise InputError(f"data.{'.'.join(path)[:80]}: a field's name has {limit}")
        if isinstance(value, dict):
            yield from _fields(value, path)
        elif value is not None:
            yield path, value


def _without_zeros(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _without_zeros(each) for name, each in value.items()}
    if isinstance(value, list):
        return list(map(_without_zeros, value))
    if isinstance(value, Decimal):
        # By its text, since `normalize` would round a long number.
        return int(value) if value == int(value) else Decimal(format(value, "f").rstrip("0"))
    return value
