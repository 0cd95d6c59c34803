"""JSON values that know where they stand, so that a fault can name its field and its line."""

import json
import re
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any, Self

from meterbook.domain.errors import Fault, InputError

_FAULTS_MAX = 20
_DIGITS_MAX = 15
_PLACES_MAX = 20
_NUMERAL = re.compile(r"\s*[+-]?([0-9]++\.?+[0-9]*+|\.[0-9]++)\s*")
_MARKS = re.compile(r'"(?:[^"\\]|\\.)*"|[\[\]{},:]|[^\s\[\]{},:"]+')

FieldPath = tuple[str | int, ...]


class Document:
    """Collects faults, so that one reading reports them all."""

    def __init__(self, text: str, name: str) -> None:
        self._text, self._name = text, name
        self._faults: list[Fault] = []
        self.root = Field(self, (), self._parsed())

    def _parsed(self) -> Any:
        try:
            return json.loads(
                self._text, parse_float=Decimal, parse_int=Decimal, parse_constant=Decimal
            )
        except json.JSONDecodeError as error:
            cause = f"this is not valid JSON: {error.msg.removesuffix(' at').lower()}"
            remedy = "Check that the file is whole."
            raise InputError(Fault(cause, self._name, error.lineno, error.colno, remedy)) from None
        except (RecursionError, InvalidOperation):
            cause = "the JSON is nested too deeply, or holds a number that is too large"
            raise InputError(Fault(cause, self._name, 1)) from None

    def refuse(self, path: FieldPath, cause: str, remedy: str = "") -> None:
        self._faults.append(Fault(cause, self._name, self._line_of(path), remedy=remedy))
        if len(self._faults) >= _FAULTS_MAX:
            self.stop_if_refused()

    def stop_if_refused(self) -> None:
        if self._faults:
            raise InputError(*self._faults)

    def _line_of(self, path: FieldPath) -> int:
        """Where a field starts, or else the nearest one that would hold it."""
        here: list[str | int] = []
        best, best_depth, previous = 0, -1, ""
        for found in _MARKS.finditer(self._text):
            mark = found[0]
            if mark == ":":
                here[-1] = json.loads(previous)
            elif mark == ",":
                here[-1] = here[-1] + 1 if isinstance(here[-1], int) else ""
            elif mark in "]}":
                here.pop()
            else:
                if len(here) > best_depth and tuple(here) == path[: len(here)]:
                    best, best_depth = found.start(), len(here)
                    if best_depth == len(path):
                        break
                here += {"[": [0], "{": [""]}.get(mark, [])  # type: ignore[arg-type]
            previous = mark
        return self._text.count("\n", 0, best) + 1


@dataclass(frozen=True)
class Field:
    document: Document
    path: FieldPath
    value: Any

    @property
    def name(self) -> str:
        path = self.path[2:] if self.path[:1] == ("items",) and self.path[2:] else self.path
        parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)
        return "".join(parts).lstrip(".") or "the file"

    @property
    def is_given(self) -> bool:
        return self.value not in (None, "", [])

    def __getitem__(self, key: str) -> Self:
        value = self.value.get(key) if isinstance(self.value, dict) else None
        return type(self)(self.document, (*self.path, key), value)

    def refuse(self, cause: str, remedy: str = "") -> None:
        self.document.refuse(self.path, f"{self.name} {cause}", remedy)

    def refuse_as(self, wanted: str) -> None:
        if self.value is None:
            self.refuse(f"is missing. It must be {wanted}")
            return
        found = "an object" if isinstance(self.value, dict) else None
        if isinstance(self.value, list):
            found = f"a list of {len(self.value)}"
        written = str(self.value) if isinstance(self.value, Decimal) else None
        self.refuse(f"is {(found or written or json.dumps(self.value))[:40]}, but must be {wanted}")

    def items(self, fewest: int, most: int, what: str) -> list[Self]:
        if not isinstance(self.value, list) or not fewest <= len(self.value) <= most:
            self.refuse_as(f"a list of {most if fewest == most else f'{fewest} to {most}'} {what}")
            return []
        return [type(self)(self.document, (*self.path, at), v) for at, v in enumerate(self.value)]

    def number(self, lowest: int | None = None, highest: int | None = None) -> Decimal | None:
        """None where the field is absent. A number in quotes is taken too."""
        value = self.value
        if value is None or value == "":
            return None
        if isinstance(value, str) and _NUMERAL.fullmatch(value):
            value = Decimal(value)
        if not isinstance(value, Decimal) or not value.is_finite():
            self.refuse_as("a number")
        elif value and value.adjusted() >= _DIGITS_MAX:
            self.refuse_as(f"a number of at most {_DIGITS_MAX} digits")
        elif (lowest is not None and value < lowest) or (highest is not None and value > highest):
            self.refuse_as(f"at least {lowest}" if highest is None else f"{lowest} to {highest}")
        else:
            return round(value, _PLACES_MAX).normalize()
        return None

    def index(self, count: int, of: str) -> int:
        if str(self.value).removesuffix(".0") in map(str, range(count)):
            return int(Decimal(self.value))
        self.refuse_as(f"a period of {of}, from 0 to {count - 1}")
        return 0

    def choice(self, choices: tuple[str, ...]) -> str:
        """One of some spellings, in any case. The first is the default."""
        for choice in choices:
            if not self.is_given or str(self.value).strip().lower() == choice.lower():
                return choice
        self.refuse_as(f"one of: {', '.join(choices)}")
        return choices[0]
