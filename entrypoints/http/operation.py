"""What a route is: to the pipeline that runs it, and to the OpenAPI document."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import BaseModel

from meterbook.application.access.keys import KeyView
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.domain.api_key import AccessRole
from meterbook.entrypoints.http.bodies import Body

JSON = "application/json"
JSON_BYTES_MAX = 2**20
COLLECTION_BYTES_MAX = 128 * 2**20
UPLOAD_BYTES_MAX = 4 * 2**30
PAGE_DEFAULT, PAGE_MAX = 100, 1000


@dataclass
class HttpCall:
    key: KeyView | None
    """None under `--no-auth`."""
    path: Mapping[str, str]
    query: Sequence[tuple[str, str]]
    headers: Mapping[str, str]
    origin: str
    """The server's address as the client knows it."""
    body: Body


@dataclass
class Reply:
    body: str | bytes | Iterator[bytes] = ""
    status: int = 200
    media_type: str = JSON
    headers: dict[str, str] = field(default_factory=dict)
    again: str | None = None
    """What a repeat gets in place of the body, where that holds a secret."""


@dataclass(frozen=True)
class Shown:
    """A resource of a shape as it is given out: with its id, and with `fields`, little else."""

    shape: type[BaseModel]
    is_list: bool = False


Schema = Any
"""A type, a `Shown`, or a JSON Schema."""


@dataclass(frozen=True)
class Operation:
    method: Literal["GET", "POST", "PUT", "PATCH", "DELETE"]
    path: str
    role: AccessRole | None
    """None for the few that are open."""
    handle: Callable[[HttpCall], Reply]
    name: str
    summary: str
    responses: Mapping[int, Mapping[str, Schema]]
    query: type[BaseModel] | None = None
    takes: Mapping[str, Schema] = field(default_factory=dict)
    """By media type."""
    needs_body: bool = True
    files: Sequence[str] = ()
    """The parts of an upload. A body that is not a form is the first of them."""
    bytes_max: int = JSON_BYTES_MAX
    tag: Callable[[UnitOfWork, Mapping[str, str]], str] | None = None
    """The ETag of what it shows or changes, from the path's parameters."""
    command: str | None = None
    """The command that does the same."""
    headers: Sequence[str] = ()
    """Those that say what is asked, as a body does."""
    other_media_types: re.Pattern[str] | None = None
    """What it takes beside those of `takes`."""
    is_filtered: bool = False
    is_tmf: bool = False

    def accepts(self, media_type: str) -> bool:
        is_other = self.other_media_types and self.other_media_types.fullmatch(media_type)
        return not self.takes or media_type in self.takes or bool(is_other)
