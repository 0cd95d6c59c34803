"""The text of a form, and the faults found in it."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Protocol

from meterbook.domain.errors import Fault, InputError

_FAULTS_MAX = 100
_EXCERPT_CHARACTERS_MAX = 240


class Place(Protocol):
    @property
    def line(self) -> int | None: ...
    @property
    def column(self) -> int | None: ...


class Source:
    """Collects faults, so that one check reports them all."""

    def __init__(self, text: str, name: str) -> None:
        self.text = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
        self.name = name
        self.faults: list[Fault] = []
        self.warnings: list[Fault] = []
        self._lines = self.text.split("\n")

    def refuse(self, place: Place, cause: str, remedy: str = "") -> None:
        self.faults.append(self._fault(place, cause, remedy))
        if len(self.faults) >= _FAULTS_MAX:
            self.stop_if_refused()

    def warn(self, place: Place, cause: str, remedy: str = "") -> None:
        if self.can_warn:
            self.warnings.append(self._fault(place, cause, remedy))

    @property
    def can_warn(self) -> bool:
        return len(self.warnings) < _FAULTS_MAX

    def stop_if_refused(self) -> None:
        if self.faults:
            raise InputError(*in_order(self.faults))

    def _fault(self, place: Place, cause: str, remedy: str) -> Fault:
        line = self._lines[(place.line or 1) - 1].rstrip()
        # A control character in an excerpt could drive the terminal that shows it.
        shown = "" if len(line) > _EXCERPT_CHARACTERS_MAX else printable(line)
        return Fault(printable(cause), self.name, place.line, place.column, remedy, shown)


def in_order(faults: Iterable[Fault]) -> tuple[Fault, ...]:
    return tuple(sorted(dict.fromkeys(faults), key=lambda f: (f.line or 0, f.column or 0)))


def printable(text: str) -> str:
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def did_you_mean(word: str, known: Iterable[str]) -> str:
    close = get_close_matches(word[:80], sorted(set(known) - {word})[:2000], n=1, cutoff=0.7)
    return f"Did you mean {close[0]}?" if close else ""
