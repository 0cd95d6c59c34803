"""The route that takes CloudEvents, in the three modes of their HTTP binding."""

import re
from collections.abc import Iterable
from functools import partial
from typing import Any
from urllib.parse import unquote_to_bytes

from meterbook.application.commands.runner import CommandRunner
from meterbook.application.records.cloud_events import CloudEvent
from meterbook.application.records.collection import Added, ResourceCollection
from meterbook.domain.api_key import AccessRole
from meterbook.domain.errors import Fault, InputError
from meterbook.domain.records.parts import Json
from meterbook.domain.records.record import UsageRecord
from meterbook.domain.values.exact_json import exact
from meterbook.entrypoints.arguments import from_query, query_model_of
from meterbook.entrypoints.http.binding import PREFIX
from meterbook.entrypoints.http.operation import (
    COLLECTION_BYTES_MAX,
    JSON,
    JSON_BYTES_MAX,
    HttpCall,
    Operation,
    Reply,
)
from meterbook.entrypoints.http.problems import HttpError

STRUCTURED, BATCH = "application/cloudevents+json", "application/cloudevents-batch+json"

_NO_QUERY = query_model_of("Query", {})
_HEADERS = tuple(f"ce-{each}" for each in CloudEvent.model_fields if not each.startswith("data"))
_MINIMAL = re.compile(r'\breturn *= *"?minimal\b', re.IGNORECASE)
_QUOTED = re.compile(r'"((?:[^"\\]|\\.)*)"')


def operation(commands: CommandRunner) -> Operation:
    return Operation(
        "POST",
        f"{PREFIX}/events",
        AccessRole.OPERATOR,
        partial(_take, ResourceCollection(commands, UsageRecord, None)),
        "postEvents",
        "Record CloudEvents as usage records: all or none. A repeat changes nothing.\n\n"
        "The body is an event or a list of them. With ce- headers, it is the data of one event. "
        "With Prefer: return=minimal, the answer is 204.",
        {200: {JSON: Added}, 204: {}},
        _NO_QUERY,
        {
            STRUCTURED: CloudEvent,
            BATCH: list[CloudEvent],
            JSON: CloudEvent | list[CloudEvent] | dict[str, Any],
        },
        needs_body=False,
        bytes_max=COLLECTION_BYTES_MAX,
        command="records import",
        headers=_HEADERS,
        # In binary mode the type is that of the data, and clients often leave it out.
        other_media_types=re.compile(r"(.+[/+]json)?"),
    )


def _take(records: ResourceCollection, call: HttpCall) -> Reply:
    from_query(_NO_QUERY, call.query)
    added = records.import_events(_events(call))
    # OpenMeter's Python client takes any other answer than 204 for a failure.
    if _MINIMAL.search(call.headers.get("prefer", "")):
        return Reply(status=204)
    return Reply(added.model_dump_json())


def _events(call: HttpCall) -> Iterable[tuple[Any, Fault]]:
    body = call.body
    headers = [(name, text) for name, text in call.headers.items() if name.startswith("ce-")]
    if body.media_type in (STRUCTURED, BATCH) or not headers:
        return body.resources()
    if len(body.data) > JSON_BYTES_MAX:
        raise HttpError(413, f"an event's data may have up to {JSON_BYTES_MAX:,} bytes")
    data = body.json() if body.data else None
    if isinstance(data, dict) and "specversion" in data:
        cause = "beside ce- headers the body is an event's data, but it is a whole event"
        raise InputError(Fault(cause, remedy=f"Send it as {STRUCTURED}."))
    return [(_attributes(headers) | {"data": data}, Fault("", "the event in the ce- headers"))]


def _attributes(headers: Iterable[tuple[str, str]]) -> Json:
    found: Json = {}
    for header, text in headers:
        if (name := header.removeprefix("ce-")) in found:
            raise InputError(f"{header[:80]}: the header comes twice")
        if name in ("data", "data_base64"):
            raise InputError(f"{header}: an event's data goes in the body")
        unquoted = _QUOTED.sub(lambda match: re.sub(r"\\(.)", r"\1", match[1]), text)
        try:
            # The server has read each byte of a header as one character.
            found[name] = exact(unquote_to_bytes(unquoted.encode("latin-1")).decode())
        except (UnicodeError, InputError):
            raise InputError(f"{header[:80]}: it must be text in UTF-8, percent-encoded") from None
    return found
