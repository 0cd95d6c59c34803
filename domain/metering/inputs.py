"""How a calculation gets what it reads. All of it is versioned, so it can be read again."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol, TypeVar

from meterbook.domain.aggregate import Aggregate
from meterbook.domain.definition import Configured, D
from meterbook.domain.errors import RefusedError
from meterbook.domain.metering.series import Series

A = TypeVar("A", bound=Aggregate[Any])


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

    def as_of(self, versions: Mapping[str, int]) -> "Inputs":
        """The inputs of an earlier calculation."""


def required(inputs: Inputs, kind: type[A], aggregate_id: str) -> A:
    if found := inputs.aggregate(kind, aggregate_id):
        return found
    raise RefusedError(f"there is no {aggregate_id}")


def definition(inputs: Inputs, kind: type[D], key: str) -> D:
    if found := inputs.aggregate(Configured, kind.stream(key)):
        return found.read_as(kind)
    raise RefusedError(f"there is no {kind.label()} {key!r}")
