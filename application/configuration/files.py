"""The ports through which configuration is read and written."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from os import PathLike
from pathlib import Path, PureWindowsPath
from typing import Any, Literal, NamedTuple, Protocol

from meterbook.domain.errors import Fault, InputError
from meterbook.domain.values.value import Value
from meterbook.domain.values.zone import ZoneName

Trail = tuple[Any, ...]
"""The field names and list positions that lead to a part of an item."""


FAULTS_MAX = 1_000


def too_many_faults(source: str) -> Fault:
    cause = f"there are over {FAULTS_MAX:,} faults, so the check stopped"
    return Fault(cause, source, remedy="Mend these, and check again.")


class ListOptions(Value):
    """Settles what a customer list leaves open. `encoding` is for YAML files too."""

    timezone: ZoneName | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal_mark: Literal[".", ","] | None = None
    separator: str | None = None
    encoding: str | None = None
    sheet: str | None = None


class FilePlace(NamedTuple):
    source: str
    line: int | None = None
    column: int | None = None
    heading: str = ""
    """What a table calls the field."""

    def fault(self, cause: str, remedy: str = "") -> Fault:
        return Fault(cause, self.source, self.line, self.column, remedy)

    def __str__(self) -> str:
        return f"{self.source}, line {self.line}"


@dataclass
class Draft:
    """An item as a file gives it: text, lists and mappings, not yet checked."""

    section: str
    fields: Mapping[str, Any]
    locate: Callable[[Trail], FilePlace]
    """Where a part is written, or else the nearest thing that holds it."""
    covers: Mapping[Trail, frozenset[str]] | None = None
    """The fields that a table has columns for, each with those of its entries' fields."""
    excused: frozenset[str] = frozenset()
    """Fields whose faults the reader has reported."""
    if_missing: Mapping[str, Fault] = field(default_factory=dict)
    """What to say of a required field that a whole table lacks."""


@dataclass
class Drafts:
    """What some files hold, and what was wrong with how they were written."""

    items: list[Draft] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    unset: dict[str, tuple[str, str]] = field(default_factory=dict)
    """Of each warning that a rate form reads a name and never sets it, the form and the name."""
    is_whole: bool = True
    """False if a part could not be read, so that what seems to be lacking may be in it."""
    is_uploaded: bool = False
    """The files came from afar, and may name no file but those that came with them."""

    def refuse(self, *faults: Fault) -> None:
        """Raise InputError once there are so many that reading on would help no one."""
        self.faults += faults
        if len(self.faults) > FAULTS_MAX:
            raise InputError(too_many_faults(faults[-1].source))

    def warn(self, doubt: Fault) -> None:
        if len(self.warnings) < FAULTS_MAX:
            self.warnings.append(str(doubt))

    def beside(self, path: Path, name: str) -> Path:
        """The file that another one names."""
        return path.parent / (PureWindowsPath(name).name.lstrip(".") if self.is_uploaded else name)


class ConfigurationReader(Protocol):
    def __call__(self, paths: Sequence[str | PathLike[str]], options: ListOptions) -> Drafts:
        """Read YAML files and customer lists. Faults are returned, not raised."""


class ConfigurationWriter(Protocol):
    def __call__(self, sections: Mapping[str, Sequence[Mapping[str, Any]]]) -> str:
        """The text of a file that reads back as these sections."""


class PublicHolidays(Protocol):
    def __call__(self, country: str, subdivision: str | None) -> Sequence[date]:
        """In order. Raise InputError for a country or a subdivision that is not known."""
