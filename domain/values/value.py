"""The base of every immutable, checked value."""

from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from meterbook.domain.errors import InputError


class Value(BaseModel):
    """A frozen model that refuses unknown fields."""

    # Validators are built at first use, which keeps start-up short.
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


V = TypeVar("V", bound=Value)
T = TypeVar("T")

Several = Annotated[
    tuple[T, ...], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)
]
"""A list of texts that may be written as its only entry."""


def changed(value: V, changes: dict[str, Any]) -> V:
    """Like `model_copy(update=changes)`, but quicker, and without what the value had cached."""
    made, put, own = object.__new__(type(value)), object.__setattr__, value.__dict__
    if len(own) != len(fields := value.__pydantic_fields__):
        own = {name: own[name] for name in fields}
    put(made, "__dict__", own | changes)
    given = value.__pydantic_fields_set__  # It is never changed in place, so copies may share it.
    put(made, "__pydantic_fields_set__", given if changes.keys() <= given else given.union(changes))
    put(made, "__pydantic_extra__", None)
    put(made, "__pydantic_private__", None)
    return made


def checked(kind: type[V], /, **fields: Any) -> V:
    """Build a value from a user's arguments, and report all their faults at once."""
    try:
        return kind(**fields)
    except ValidationError as error:
        faults = (f"{'.'.join(map(str, each['loc']))}: {reason(each)}" for each in error.errors())
        raise InputError(*(fault.removeprefix(": ") for fault in faults)) from None


def listed(field: str) -> BeforeValidator:
    """Lets a list be written as its only entry, and an entry as the value of its main field."""

    def expand(given: Any) -> Any:
        entries = given if isinstance(given, list | tuple) else [given]
        return [{field: each} if isinstance(each, str | int) else each for each in entries]

    return BeforeValidator(expand)


def reason(error: ErrorDetails) -> str:
    """One of pydantic's findings, in plain words."""
    if error["type"] == "extra_forbidden":
        return "there is no such setting"
    if error["type"] == "missing":
        return "this is required"
    text = error["msg"].removeprefix("Value error, ")
    return text[0].lower() + text[1:]
