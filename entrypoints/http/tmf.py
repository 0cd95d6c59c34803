"""The routes of TMF635, in both its versions."""

from collections.abc import Iterator
from functools import partial
from typing import Annotated, Any
from urllib.parse import urlencode

from pydantic import BaseModel, Field

from meterbook.application.commands.runner import CommandRunner
from meterbook.application.records import collection
from meterbook.application.records.collection import Added, ResourceCollection, Updated
from meterbook.application.records.dialects import VERSIONS, dialect_of
from meterbook.application.records.hub import Hub, ListenerView, Registration
from meterbook.domain.api_key import AccessRole
from meterbook.domain.errors import InputError
from meterbook.domain.records.parts import Json
from meterbook.domain.records.record import UsageRecord
from meterbook.domain.records.resource import Resource
from meterbook.domain.records.specification import UsageSpecification
from meterbook.domain.values.exact_json import dumps
from meterbook.domain.values.value import checked
from meterbook.entrypoints.arguments import from_query, query_model_of
from meterbook.entrypoints.http import etags
from meterbook.entrypoints.http.operation import (
    COLLECTION_BYTES_MAX,
    JSON,
    PAGE_DEFAULT,
    PAGE_MAX,
    HttpCall,
    Operation,
    Reply,
    Shown,
)

PREFIX = "/tmf-api/usageManagement"
MERGE_PATCH, JSON_PATCH = "application/merge-patch+json", "application/json-patch+json"
JSON_LINES = "application/x-ndjson"

_READER, _OPERATOR = AccessRole.READER, AccessRole.OPERATOR
_FIELDS = {"fields": (str | None, None)}
_PAGE = {
    "offset": (Annotated[int, Field(ge=0, lt=2**31)], 0),
    "limit": (Annotated[int, Field(ge=0, le=PAGE_MAX)], PAGE_DEFAULT),
}
_ONE, _MANY = query_model_of("Query", _FIELDS), query_model_of("Query", _FIELDS | _PAGE)
_STEP = {
    "type": "object",
    "required": ["op", "path"],
    "properties": {
        "op": {"enum": ["add", "remove", "replace", "move", "copy", "test"]},
        **{name: {"type": "string"} for name in ("path", "from")},
        "value": {},
    },
}
_STEPS = {"type": "array", "items": _STEP}
_PATCHES = {
    MERGE_PATCH: {"type": "object"},
    JSON_PATCH: _STEPS,
    JSON: {"anyOf": [{"type": "object"}, _STEPS]},
}


def operations(commands: CommandRunner) -> Iterator[Operation]:
    for version in VERSIONS:
        for kind in (UsageRecord, UsageSpecification):
            yield from _Resources(commands, kind, version).operations()
        yield from _Listeners(commands, version).operations()


def _operation(
    version: str, line: str, handle: Any, name: str, *rest: Any, **more: Any
) -> Operation:
    verb, path = line.split()
    role, whole = _READER if verb == "GET" else _OPERATOR, f"{PREFIX}/{version}/{path}"
    method: Any = verb
    return Operation(
        method,
        whole,
        role,
        handle,
        f"{name}{version.upper()}",
        handle.__doc__,
        *rest,
        **more | {"is_tmf": True},
    )


class _Resources:
    def __init__(self, commands: CommandRunner, kind: type[Resource[Any]], version: str) -> None:
        self._commands, self._kind, self._version = commands, kind, version

    def operations(self) -> Iterator[Operation]:
        path, shape = self._kind.NAME, dialect_of(self._kind, self._version).shape
        name, make = path[0].upper() + path[1:], partial(_operation, self._version)
        each = partial(make, tag=etags.of_stream(self._kind.stream))
        bulk = partial(make, bytes_max=COLLECTION_BYTES_MAX)
        one, many, takes = {JSON: Shown(shape)}, {JSON: Shown(shape, is_list=True)}, {JSON: shape}
        lines = {JSON_LINES: {"type": "string"}}
        listed = {JSON: list[shape]}  # type: ignore[valid-type]
        yield make(f"GET {path}", self.list, f"list{name}", {200: many}, _MANY, is_filtered=True)
        yield make(f"POST {path}", self.create, f"create{name}", {201: one, 200: one}, _ONE, takes)
        yield bulk(
            f"PATCH {path}",
            self.update,
            f"patchAll{name}",
            {200: {JSON: Updated}},
            None,
            _PATCHES,
            is_filtered=True,
        )
        yield bulk(
            f"POST {path}/import",
            self.import_,
            f"import{name}",
            {200: {JSON: Added}},
            None,
            listed | lines,
        )
        yield make(
            f"GET {path}/export",
            self.export,
            f"export{name}",
            {200: many | lines},
            _ONE,
            is_filtered=True,
        )
        yield each(f"GET {path}/{{id}}", self.show, f"retrieve{name}", {200: one}, _ONE)
        yield each(f"PUT {path}/{{id}}", self.replace, f"replace{name}", {200: one}, _ONE, takes)
        yield each(f"PATCH {path}/{{id}}", self.patch, f"patch{name}", {200: one}, _ONE, _PATCHES)
        yield each(f"DELETE {path}/{{id}}", self.delete, f"delete{name}", {204: {}})

    def list(self, call: HttpCall) -> Reply:
        """Those that pass a filter, in the order in which they came."""
        given, pairs = _split(call, _MANY)
        offset, limit = given.get("offset", 0), given.get("limit", PAGE_DEFAULT)
        found, total = self._in(call).page(pairs, offset, limit)
        headers = {"X-Total-Count": str(total), "X-Result-Count": str(len(found))}
        if found and offset + limit < total:
            query = urlencode([*pairs, *(given | {"offset": offset + limit}).items()])
            headers["Link"] = f'<{PREFIX}/{self._version}/{self._kind.NAME}?{query}>; rel="next"'
        return Reply(dumps([_picked(each, given) for each in found]), headers=headers)

    def export(self, call: HttpCall) -> Reply:
        """All that pass a filter: as a list, or with Accept: application/x-ndjson, one a line."""
        given, pairs = _split(call, _ONE)
        lots = (
            [dumps(_picked(each, given)) for each in lot] for lot in self._in(call).export(pairs)
        )
        if JSON_LINES in call.headers.get("accept", ""):
            lines = ("".join(f"{each}\n" for each in lot).encode() for lot in lots)
            return Reply(lines, media_type=JSON_LINES)
        return Reply(_as_list(lots))

    def create(self, call: HttpCall) -> Reply:
        """With an id of its own, a repeat gives 200 and changes nothing."""
        given = from_query(_ONE, call.query)
        shown = self._in(call).create(call.body.json())
        reply = self._reply(shown, given)
        reply.status, reply.headers["Location"] = (
            201 if shown.is_new else 200,
            shown.resource["href"],
        )
        return reply

    def import_(self, call: HttpCall) -> Reply:
        """Store all or none. The same collection again changes nothing."""
        return Reply(self._in(call).import_(call.body.resources()).model_dump_json())

    def update(self, call: HttpCall) -> Reply:
        """Patch all that pass a filter. Without one, a JSON Patch's paths begin with ids."""
        found, patch = self._in(call), _patch(call)
        done = found.patch_all(call.query, patch) if call.query else found.patch_by_id(patch)
        return Reply(done.model_dump_json())

    def show(self, call: HttpCall) -> Reply:
        """One, by its id."""
        return self._reply(self._in(call).show(call.path["id"]), from_query(_ONE, call.query))

    def replace(self, call: HttpCall) -> Reply:
        """Replace every attribute. A status that is left out stays."""
        given = from_query(_ONE, call.query)
        return self._reply(self._in(call).replace(call.path["id"], call.body.json()), given)

    def patch(self, call: HttpCall) -> Reply:
        """Change attributes, or move the status."""
        given = from_query(_ONE, call.query)
        return self._reply(self._in(call).patch(call.path["id"], _patch(call)), given)

    def delete(self, call: HttpCall) -> Reply:
        """Its history stays. Usage that is billed cannot be deleted."""
        self._in(call).delete(call.path["id"])
        return Reply(status=204)

    def _in(self, call: HttpCall) -> ResourceCollection:
        return ResourceCollection(
            self._commands, self._kind, self._version, _base(call, self._version)
        )

    def _reply(self, shown: collection.Shown, given: Json) -> Reply:
        tag = etags.tag_of(self._kind.stream(shown.resource["id"]), shown.revision)
        return Reply(dumps(_picked(shown.resource, given)), headers={"ETag": tag})


class _Listeners:
    def __init__(self, commands: CommandRunner, version: str) -> None:
        self._commands, self._version = commands, version

    def operations(self) -> Iterator[Operation]:
        make, one = partial(_operation, self._version), {JSON: ListenerView}
        yield make(
            "POST hub", self.register, "registerListener", {201: one}, None, {JSON: Registration}
        )
        yield make("GET hub", self.list, "listListeners", {200: {JSON: list[ListenerView]}})
        yield make("GET hub/{id}", self.show, "retrieveListener", {200: one})
        yield make("DELETE hub/{id}", self.remove, "unregisterListener", {204: {}})

    def register(self, call: HttpCall) -> Reply:
        """Have a callback told of the changes that pass its query."""
        if not isinstance(given := call.body.json(), dict):
            raise InputError("the body must be a JSON object")
        given.pop("id", None)
        found = self._hub(call).register(checked(Registration, **given))
        return Reply(
            found.model_dump_json(exclude_none=True), 201, headers={"Location": found.href}
        )

    def list(self, call: HttpCall) -> Reply:
        """The listeners of both versions."""
        return Reply(dumps([each.model_dump(exclude_none=True) for each in self._hub(call).list()]))

    def show(self, call: HttpCall) -> Reply:
        """One, by its id."""
        return Reply(self._hub(call).show(call.path["id"]).model_dump_json(exclude_none=True))

    def remove(self, call: HttpCall) -> Reply:
        """What still waits for it is dropped."""
        self._hub(call).remove(call.path["id"])
        return Reply(status=204)

    def _hub(self, call: HttpCall) -> Hub:
        return Hub(self._commands, self._version, _base(call, self._version))


def _base(call: HttpCall, version: str) -> str:
    return f"{call.origin}{PREFIX}/{version}/"


def _split(call: HttpCall, model: type[BaseModel]) -> tuple[Json, list[tuple[str, str]]]:
    """The query's own parameters, and the rest, which is a filter."""
    own = [each for each in call.query if each[0] in model.model_fields]
    return from_query(model, own), [each for each in call.query if each not in own]


def _patch(call: HttpCall) -> Any:
    patch = call.body.json()
    kind = {MERGE_PATCH: dict, JSON_PATCH: list}.get(call.body.media_type, object)
    if not isinstance(patch, kind):
        raise InputError(
            f"a body of {call.body.media_type} is {'an object' if kind is dict else 'a list'}"
        )
    return patch


def _picked(resource: Json, given: Json) -> Json:
    """`id` and `href` always come. A name such as relatedParty.id brings its top attribute."""
    if not given.get("fields"):
        return resource
    names = {"id", "href", *(each.strip().partition(".")[0] for each in given["fields"].split(","))}
    return {name: value for name, value in resource.items() if name in names}


def _as_list(lots: Iterator[list[str]]) -> Iterator[bytes]:
    yield b"["
    for turn, lot in enumerate(filter(None, lots)):
        yield (("," if turn else "") + ",\n".join(lot)).encode()
    yield b"]"
