"""The functions that a form may call."""

from collections.abc import Iterable, Iterator
from typing import Self

from meterbook.domain.rating.functions import (
    dates,
    demand,
    history,
    identifiers,
    intervals,
    mathematics,
    scaling,
    seasons,
    strings,
    time_of_use,
)
from meterbook.domain.rating.functions.definition import Function
from meterbook.domain.rating.functions.unbuilt import UNBUILT

_TOPICS = (
    dates,
    demand,
    history,
    identifiers,
    intervals,
    mathematics,
    scaling,
    seasons,
    strings,
    time_of_use,
)


class Registry:
    """An immutable set of functions. Going through it gives them in order of name."""

    def __init__(self, functions: Iterable[Function]) -> None:
        self._by_name = {function.name: function for function in functions}

    def __iter__(self) -> Iterator[Function]:
        return (self._by_name[name] for name in sorted(self._by_name))

    def __len__(self) -> int:
        return len(self._by_name)

    def get(self, name: str) -> Function | None:
        return self._by_name.get(name)

    def extended(self, *functions: Function) -> Self:
        """Another registry, which has a host's functions too."""
        return type(self)([*self, *functions])


BUILT_IN = Registry(map(Function, UNBUILT)).extended(
    *(found for topic in _TOPICS for found in vars(topic).values() if isinstance(found, Function))
)
