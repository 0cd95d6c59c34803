"""How a calculation gets what it reads. All of it is versioned, so it can be read again."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from functools import wraps
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar

from meterbook.domain.aggregate import Aggregate
from meterbook.domain.definition import Configured, D
from meterbook.domain.errors import RefusedError
from meterbook.domain.metering.series import Series

A = TypeVar("A", bound=Aggregate[Any])
P = ParamSpec("P")
R = TypeVar("R")


class Inputs(Protocol):
    versions: dict[str, int]
    """The version of each aggregate that has been read so far."""

    answers: dict[str, Any]
    """What the host's hooks have said so far, as JSON."""

    def ask(self, kind: str, name: str, key: str, question: Callable[[], Any]) -> Any:
        """A hook's answer. A replay gives the one recorded under `key`, and calls nothing."""

    def aggregate(self, kind: type[A], aggregate_id: str) -> A | None: ...

    def series(self, name: str) -> Series:
        """The readings in a blob."""

    def rules(self) -> AbstractContextManager[None]:
        """A calculation runs within it. A replay then has the engine and the zones that it had."""

    def as_of(self, versions: Mapping[str, int]) -> "Inputs":
        """The inputs of an earlier calculation."""


def calculation(
    function: Callable[Concatenate[Inputs, P], R],
) -> Callable[Concatenate[Inputs, P], R]:
    """Runs a function of inputs under their rules."""

    @wraps(function)
    def under_rules(inputs: Inputs, /, *given: P.args, **named: P.kwargs) -> R:
        with inputs.rules():
            return function(inputs, *given, **named)

    return under_rules


def required(inputs: Inputs, kind: type[A], aggregate_id: str) -> A:
    if found := inputs.aggregate(kind, aggregate_id):
        return found
    raise RefusedError(f"there is no {aggregate_id}")


def definition(inputs: Inputs, kind: type[D], key: str) -> D:
    if found := found_in(inputs, kind, key):
        return found
    raise RefusedError(f"there is no {kind.label()} {key!r}")


def found_in(inputs: Inputs, kind: type[D], key: str) -> D | None:
    found = inputs.aggregate(Configured, kind.stream(key))
    return found.read_as(kind) if found else None
