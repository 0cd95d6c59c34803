"""Drafts the items in a YAML file's sections."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from meterbook.adapters.files.configuration.logo import with_logo
from meterbook.adapters.files.configuration.rate_forms import RateForms
from meterbook.adapters.files.configuration.tree import Position, YamlList, YamlMap, documents
from meterbook.application.configuration.files import Draft, Drafts, FilePlace, ListOptions, Trail
from meterbook.application.configuration.findings import nearest, quoted, suggestion
from meterbook.application.definitions.kinds import KINDS
from meterbook.domain.billing.agreement import Issuer
from meterbook.domain.errors import InputError
from meterbook.domain.rating.rate import Rate
from meterbook.domain.settings import BOOK, Settings
from meterbook.domain.values.value import checked

CUSTOMER_LISTS = "customer_lists"
SECTIONS = (*KINDS, CUSTOMER_LISTS)
ANCHORS_PREFIX = "x-"
"""A section whose name begins so only holds anchors."""


@dataclass(frozen=True)
class NamedList:
    path: Path
    options: ListOptions
    place: FilePlace | None = None
    """Where a YAML file names it."""


class YamlFile:
    def __init__(self, path: Path, text: str, options: ListOptions, into: Drafts) -> None:
        self._path, self._text, self._options, self._into = path, text, options, into
        self._name = str(path)
        self._forms = RateForms(path, text, into)

    def read(self) -> list[NamedList]:
        """Draft its items, and give the customer lists that it names."""
        lists: list[NamedList] = []
        found = documents(self._text, self._name, self._into)
        if not any(found):
            self._into.warnings.append(f"{self._name}: the file is empty")
        for document, position in zip(found, found.positions, strict=True):
            if isinstance(document, YamlMap):
                for key, value in document.items():
                    section = self._section(key, document.positions[key])
                    if section == CUSTOMER_LISTS:
                        lists += self._lists(value, document.positions[key])
                    elif section:
                        self._draft(section, value, document.positions[key], section != key)
            elif document is not None:
                remedy = "Begin with a section, such as accounts:, or with headings, such as meter."
                self._refuse(position, "this is neither configuration nor a customer list", remedy)
        return lists

    def _refuse(self, position: Position, cause: str, remedy: str = "") -> None:
        self._into.refuse(
            FilePlace(self._name, position.line, position.column).fault(cause, remedy)
        )
        self._into.is_whole = False

    def _section(self, key: str, position: Position) -> str | None:
        if key in SECTIONS or key.startswith(ANCHORS_PREFIX):
            return key if key in SECTIONS else None
        # People leave the first word out of the longer names.
        meant = nearest(key, SECTIONS) or next((s for s in SECTIONS if s.endswith(f"_{key}")), None)
        cause = f"there is no section {quoted(key)}"
        if meant:
            place = FilePlace(self._name, position.line, position.column)
            self._into.refuse(place.fault(cause, suggestion(meant, SECTIONS)))
        else:
            self._refuse(position, cause, f"The sections: {', '.join(SECTIONS)}.")
        return meant

    def _draft(self, section: str, value: Any, position: Position, is_guess: bool) -> None:
        kind = KINDS[section]
        for fields, at in self._items(section, value, position):
            excused: frozenset[str] = frozenset()
            if is_guess:
                fields = fields.without(*fields.keys() - {"id"})
                excused = frozenset(kind.model_fields)
            elif kind is Rate:
                fields, excused = self._forms.resolved(fields, at)
            elif kind is Issuer:
                fields, excused = with_logo(fields, self._path, self._into)
            locate = partial(_locate, self._name, fields, at)
            self._into.items.append(Draft(section, fields, locate, excused=excused))

    def _items(
        self, section: str, value: Any, position: Position
    ) -> Iterator[tuple[YamlMap, Position]]:
        remedy = "Write each item as '- id: ...', with its other fields under that."
        if isinstance(value, YamlMap) and isinstance(value.get("id"), str):
            yield value, value.positions["id"]
        elif isinstance(value, YamlMap) and KINDS[section] is Settings and BOOK not in value:
            yield _identified(value, BOOK, position), position
        elif isinstance(value, YamlMap):
            for key, body in value.items():
                at = value.positions[key]
                fields = YamlMap() if body is None else body
                if not isinstance(fields, YamlMap):
                    self._refuse(at, f"{quoted(key)} of {section} has no fields", remedy)
                elif fields.get("id", key) != key:
                    self._refuse(at, f"{quoted(key)} of {section} has another id inside it")
                else:
                    yield _identified(fields, key, at), at
        elif isinstance(value, YamlList):
            for body, at in zip(value, value.positions, strict=True):
                if isinstance(body, YamlMap):
                    yield body, at
                elif isinstance(body, str):
                    yield _identified(YamlMap(), body, at), at
                else:
                    self._refuse(at, f"this is not an item of {section}", remedy)
        elif value is not None:
            self._refuse(position, f"{section} must be a list of items", remedy)

    def _lists(self, value: Any, position: Position) -> Iterator[NamedList]:
        is_many = isinstance(value, YamlList)
        for entry, at in (
            zip(value, value.positions, strict=True) if is_many else [(value, position)]
        ):
            given = dict(entry) if isinstance(entry, YamlMap) else {"file": entry}
            if not isinstance(file := given.pop("file", None), str):
                if entry is not None:
                    self._refuse(at, "a customer list needs a file, as in '- file: customers.csv'")
                continue
            if unknown := sorted(given.keys() - ListOptions.model_fields.keys()):
                remedy = suggestion(unknown[0], ListOptions.model_fields)
                self._refuse(at, f"a customer list has no option {quoted(unknown[0])}", remedy)
                continue
            try:
                options = checked(ListOptions, **self._options.model_dump() | given)
            except InputError as error:
                for fault in error.faults:
                    self._refuse(at, f"customer list {quoted(file)}, {fault.cause}")
            else:
                place = FilePlace(self._name, at.line, at.column)
                yield NamedList(self._into.beside(self._path, file), options, place)


def _identified(fields: YamlMap, key: str, position: Position) -> YamlMap:
    copy = fields.without()
    copy.put("id", key, position)
    return copy


def _locate(name: str, value: Any, position: Position, trail: Trail) -> FilePlace:
    for step in trail:
        if isinstance(step, int) and not isinstance(value, YamlList):
            continue
        if not isinstance(step, int) and not (isinstance(value, YamlMap) and step in value):
            break
        value, position = value[step], value.positions[step]
    return FilePlace(name, position.line, position.column)
