"""Makes a route of a service's method: its arguments are the request, and its result the answer."""

import inspect
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from io import TextIOWrapper
from tempfile import TemporaryFile
from typing import IO, Annotated, Any, get_type_hints

from pydantic import BaseModel, Field

from meterbook.application.access.tasks import Task, Tasks
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.domain.api_key import AccessRole
from meterbook.domain.errors import InputError
from meterbook.entrypoints.arguments import (
    fields_of,
    from_json,
    from_query,
    model_of,
    query_model_of,
)
from meterbook.entrypoints.facade import Meterbook
from meterbook.entrypoints.http.bodies import FORM, Body
from meterbook.entrypoints.http.operation import (
    JSON,
    JSON_BYTES_MAX,
    PAGE_DEFAULT,
    PAGE_MAX,
    UPLOAD_BYTES_MAX,
    HttpCall,
    Operation,
    Reply,
)

PREFIX = "/api/v1"
ATTACHMENTS = "attachments"
"""The part of a form with files that the others name, such as a rate form's riders."""
LAYOUT = "layout"
"""The part of a form with the layout of its meter files, on each route that reads them."""
BINARY = {"type": "string", "format": "binary"}
PageSize = Annotated[int, Field(ge=1, le=PAGE_MAX)]

_SEVERAL = ("files", "tariffs", ATTACHMENTS)


@dataclass(frozen=True)
class Route:
    line: str
    """Its method and its path. The path's parameters are arguments of the same names."""
    role: AccessRole
    method: Callable[..., Any]
    tag: Callable[[UnitOfWork, Mapping[str, str]], str] | None = None
    files: tuple[str, ...] = ()
    """The arguments that come as uploads. The others are then in the query."""
    options: type[BaseModel] | None = None
    is_long: bool = False
    check: Callable[..., object] | None = None
    """Given the path's parameters, it refuses a long one before that is started."""
    writes: tuple[str, str] | None = None
    """The argument that takes a file to write to, and that file's media type."""
    without: tuple[str, ...] = ()
    command: str | None = None
    """Where the method is not named as its command is."""


class Binding:
    def __init__(self, route: Route, tasks: Tasks) -> None:
        if route.files and route.options and LAYOUT in route.options.model_fields:
            route = replace(route, files=(*route.files, LAYOUT))
        self._route, self._tasks = route, tasks
        self._verb, path = route.line.split()
        self._path = PREFIX + path
        words = re.findall("[a-z]+", re.sub("{.*?}", "one", path))
        self._name = self._verb.lower() + "".join(map(str.title, words))
        apart = (
            *re.findall("{(.*?)}", path),
            *route.files,
            *route.without,
            *(route.writes or ())[:1],
        )
        fields = fields_of(route.method, apart, route.options)
        self._fixed = {"limit": PAGE_DEFAULT} if "limit" in fields else {}
        fields |= {name: (PageSize, default) for name, default in self._fixed.items()}
        has_body = self._verb != "GET" and not route.files
        self._body = model_of(self._name[0].upper() + self._name[1:], fields) if has_body else None
        named = {"filename": (str | None, None)} if route.files else {}
        self._query = query_model_of("Query", {} if has_body else fields | named)

    def operation(self, book: Meterbook) -> Operation:
        route, verb = self._route, self._verb
        takes: dict[str, Any] = {JSON: self._body} if self._body else {}
        if route.files:
            parts = {
                n: {"type": "array", "items": BINARY} if n in _SEVERAL else BINARY
                for n in route.files
            }
            needed = [each for each in route.files if each not in (ATTACHMENTS, LAYOUT)]
            takes = {
                FORM: {
                    "type": "object",
                    "properties": parts,
                    "required": needed,
                    "additionalProperties": False,
                }
            }
            takes |= {"application/octet-stream": BINARY} if len(needed) == 1 else {}
        answer = (
            {route.writes[1]: BINARY}
            if route.writes
            else {JSON: get_type_hints(route.method)["return"]}
        )
        return Operation(
            verb,  # type: ignore[arg-type]
            self._path,
            route.role,
            self._handle,
            self._name,
            inspect.getdoc(route.method) or "",
            {202: {JSON: Task}} if route.is_long else {200: answer},
            self._query,
            takes,
            needs_body=not self._body
            or any(e.is_required() for e in self._body.model_fields.values()),
            files=route.files,
            bytes_max=UPLOAD_BYTES_MAX if route.files else JSON_BYTES_MAX,
            tag=route.tag,
            command=route.command or _command(book, route.method),
        )

    def _handle(self, call: HttpCall) -> Reply:
        route, given = self._route, self._fixed | from_query(self._query, call.query)
        given.pop("filename", None)
        if self._body:
            given |= from_json(self._body, call.body.json() if call.body.data else {})
        absent = (ATTACHMENTS, *{LAYOUT} - call.body.files.keys())
        given |= {name: _uploaded(call.body, name) for name in route.files if name not in absent}
        if route.files and given.get("series"):
            given["series"] = {k: _attached(call.body, v) for k, v in given["series"].items()}
        act = partial(route.method, **call.path, **given)
        if route.check:
            route.check(**call.path)
        if route.is_long:
            return self._started(call, act)
        if route.writes:
            return Reply(_written(act, route.writes[0]), media_type=route.writes[1])
        result = act()
        hidden = result.model_copy(update={"secret": None}) if hasattr(result, "secret") else None
        return Reply(result.model_dump_json(), again=hidden and hidden.model_dump_json())

    def _started(self, call: HttpCall, act: Callable[[], Any]) -> Reply:
        line = f"{self._verb} {self._path.format(**call.path)}"
        task = self._tasks.start(
            line, lambda: act().model_dump(mode="json"), call.body.remove, call.body.without_folder
        )
        call.body.is_handed_over = True
        return Reply(task.model_dump_json(), 202, headers={"Location": f"{PREFIX}/runs/{task.id}"})


def _command(book: Meterbook, method: Any) -> str | None:
    groups = {"": book, **vars(book)}
    group = next((name for name, each in groups.items() if each is method.__self__), None)
    return None if group is None else f"{group} {method.__name__.rstrip('_')}".strip()


def _uploaded(body: Body, part: str) -> Any:
    found = body.files.get(part, [])
    if not found or (found[1:] and part not in _SEVERAL):
        raise InputError(
            f"{part}: the form needs {'a' if part in _SEVERAL else 'just one'} file of this part"
        )
    return found if part in _SEVERAL else found[0]


def _attached(body: Body, given: str) -> str:
    """A caller names one of the form's attachments, and never a file on the server."""
    for path in body.files.get(ATTACHMENTS, ()):
        if path.name in (given, given.rpartition("#")[0]):
            return f"{path}{given.removeprefix(path.name)}"
    raise InputError(f"series: the form has no file {given[:80]!r} in its part {ATTACHMENTS}")


def _written(act: Callable[..., Any], argument: str) -> Iterator[bytes]:
    """It is whole before its first byte goes, so that a failure can still be told."""
    file = TemporaryFile()  # noqa: SIM115 (the answer closes it)
    try:
        text = TextIOWrapper(file, "utf-8", newline="")
        act(**{argument: text})
        text.detach().seek(0)
    except BaseException:
        file.close()
        raise
    return _read(file)


def _read(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        yield from iter(partial(file.read, 2**18), b"")
