"""The OpenAPI document, made from the operations."""

import re
from collections.abc import Iterator, Sequence
from http import HTTPStatus
from typing import Any

from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaMode

from meterbook.domain.engine import VERSION
from meterbook.entrypoints.http.operation import JSON, Operation, Schema, Shown
from meterbook.entrypoints.http.problems import PROBLEM_JSON, Error, Problem

_TEXT = {"type": "string"}
_SCHEMES = {
    "bearer": {"type": "http", "scheme": "bearer"},
    "header": {"type": "apiKey", "in": "header", "name": "X-API-Key"},
}
_FILTER = {
    "name": "filter",
    "in": "query",
    "style": "form",
    "explode": True,
    "description": "Any attribute, such as status=rated,billed or relatedParty.id=C1. "
    "A name may end in .gt, .gte, .lt, .lte or .ne.",
    "schema": {"type": "object", "additionalProperties": _TEXT},
}


class _Generator(GenerateJsonSchema):
    def normalize_name(self, name: str) -> str:
        return super().normalize_name(
            re.sub(r"^meterbook\.\w+\.(records\.(?=v\d))?|\.service", "", name)
        )

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def model_schema(self, schema: Any) -> Any:
        found = super().model_schema(schema)
        if self.mode == "serialization" and found.get("additionalProperties") is False:
            del found["additionalProperties"]  # A later release may add fields.
        return found


class OpenApiDocument:
    def __init__(self, operations: Sequence[Operation]) -> None:
        self._operations = operations
        wanted = dict.fromkeys(each for operation in operations for each in _types(operation))
        self._schemas, top = TypeAdapter.json_schemas(
            [(kind, mode, TypeAdapter(kind)) for kind, mode in wanted],
            ref_template="#/components/schemas/{model}",
            schema_generator=_Generator,
        )
        self._components: dict[str, Any] = top["$defs"]

    def whole(self) -> dict[str, Any]:
        paths: dict[str, dict[str, Any]] = {}
        for each in self._operations:
            paths.setdefault(each.path, {})[each.method.lower()] = self._operation(each)
        return {
            "openapi": "3.1.0",
            "info": {
                "title": "Meterbook",
                "version": VERSION,
                "description": "What the commands do, and TMF635 in versions 2 and 4.",
            },
            "security": [{name: []} for name in _SCHEMES],
            "paths": paths,
            "components": {"schemas": self._components, "securitySchemes": _SCHEMES},
        }

    def _operation(self, operation: Operation) -> dict[str, Any]:
        steps = operation.path.split("/")
        summary, _, more = operation.summary.partition("\n\n")
        needs = f"It needs the role {operation.role}." if operation.role else ""
        found = {
            "operationId": operation.name,
            "tags": [f"TMF635 {steps[3]}" if operation.is_tmf else "".join(steps[3:4]) or "server"],
            "summary": summary or f"{operation.method} {operation.path}",
            "description": f"{more}\n\n{needs}".strip(),
            "parameters": list(_parameters(operation)),
            "responses": dict(self._responses(operation)),
        }
        if operation.takes:
            content = self._content(operation.takes, "validation")
            found["requestBody"] = {"required": operation.needs_body, "content": content}
        access: dict[str, Any] = {"x-role": operation.role} if operation.role else {"security": []}
        return found | access | ({"x-command": operation.command} if operation.command else {})

    def _responses(self, operation: Operation) -> Iterator[tuple[str, Any]]:
        for status, content in operation.responses.items():
            names = ["Location"] if status in (201, 202) else []
            names += (
                ["ETag"]
                if operation.tag and content and (operation.method == "GET" or operation.is_tmf)
                else []
            )
            yield (
                str(status),
                {
                    "description": HTTPStatus(status).phrase,
                    "headers": {name: {"schema": _TEXT, "required": True} for name in names},
                    **({"content": self._content(content, "serialization")} if content else {}),
                },
            )
        statuses = [400, 401, 403, 404, 409, 500, 503] if operation.role else []
        statuses += [408, 412, 413, 415, 422] if operation.method != "GET" else []
        failure = self._content(_failure(operation), "serialization")
        for status in sorted(statuses):
            yield str(status), {"description": HTTPStatus(status).phrase, "content": failure}

    def _content(self, content: Any, mode: JsonSchemaMode) -> dict[str, Any]:
        return {media: {"schema": self._schema(each, mode)} for media, each in content.items()}

    def _schema(self, schema: Schema, mode: JsonSchemaMode) -> Any:
        if not isinstance(schema, Shown):
            return schema if isinstance(schema, dict) else self._schemas[schema, mode]
        place = self._schemas[schema.shape, "validation"]["$ref"]
        name = place.rpartition("/")[2]
        self._components[f"{name}Shown"] = self._components[name] | {"required": ["id", "href"]}
        shown = {"$ref": f"{place}Shown"}
        return {"type": "array", "items": shown} if schema.is_list else shown


def _failure(operation: Operation) -> dict[str, Schema]:
    return {JSON: Error} if operation.is_tmf else {PROBLEM_JSON: Problem}


def _types(operation: Operation) -> Iterator[tuple[Any, JsonSchemaMode]]:
    yield from (
        (each, "validation") for each in operation.takes.values() if not isinstance(each, dict)
    )
    for content in (*operation.responses.values(), _failure(operation)):
        for each in content.values():
            if isinstance(each, Shown):
                yield each.shape, "validation"
            elif not isinstance(each, dict):
                yield each, "serialization"


def _parameters(operation: Operation) -> Iterator[dict[str, Any]]:
    for name in re.findall("{(.*?)}", operation.path):
        yield {"name": name, "in": "path", "required": True, "schema": _TEXT | {"minLength": 1}}
    query = (
        operation.query.model_json_schema(schema_generator=_Generator) if operation.query else {}
    )
    for name, schema in query.get("properties", {}).items():
        choices = [each for each in schema.get("anyOf", ()) if each != {"type": "null"}]
        own = {k: v for k, v in schema.items() if v is not None and k != "anyOf"}
        own |= choices[0] if len(choices) == 1 else _TEXT if choices else {}
        yield {
            "name": name,
            "in": "query",
            "required": name in query.get("required", ()),
            "schema": own,
        }
    if operation.is_filtered:
        yield _FILTER
    for name in operation.headers:
        yield {"name": name, "in": "header", "schema": _TEXT}
    if operation.method != "GET":
        yield {
            "name": "Idempotency-Key",
            "in": "header",
            "schema": _TEXT | {"minLength": 1, "maxLength": 128},
        }
    if operation.method != "GET" and operation.tag:
        yield {"name": "If-Match", "in": "header", "schema": _TEXT}
