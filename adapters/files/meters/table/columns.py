"""A table's columns, each with its entry in the layout."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from meterbook.adapters.files.meters.input_file import InputFile
from meterbook.adapters.files.meters.table.meaning import Meaning, gap_texts, meaning_of
from meterbook.adapters.files.tables.table import Table
from meterbook.domain.metering.layout import READ_ROLES, ColumnLayout, MeterLayout, Role
from meterbook.domain.values.identity import attribute_name

LAYOUT_REMEDY = (
    "edit the file that `readings inspect --save-layout` writes, and give it as --layout"
)

_SAMPLE_CELLS = 20
_EXPORT_HEADINGS = frozenset({"meter", "channel", "unit", "direction", "quality"})
_UNREAD: tuple[Role, ...] = ("money", "restated", "ignored", "unknown")


@dataclass(eq=False)
class Column:
    index: int
    heading: str
    sample: tuple[str, ...]
    """Its first cells that are filled."""
    entry: ColumnLayout
    is_given: bool = False
    """Whether the entry is the user's."""

    @property
    def role(self) -> Role:
        return self.entry.role

    @property
    def said(self) -> Meaning:
        return meaning_of(self.heading)

    def assign(self, role: Role, why: str, **fields: Any) -> None:
        self.entry = self.entry.model_copy(update={"role": role, "why": why, **fields})

    def add(self, **fields: Any) -> None:
        self.entry = self.entry.model_copy(update=fields)

    def mostly(self, test: Callable[[str], object]) -> bool:
        return 2 * sum(map(bool, map(test, self.sample))) > len(self.sample)

    def __str__(self) -> str:
        return f"{self.heading!r} ({self.index + 1})" if self.heading else str(self.index + 1)


class Columns(list[Column]):
    def having(self, *roles: Role) -> list[Column]:
        return [column for column in self if column.role in roles]

    @property
    def values(self) -> list[Column]:
        return self.having(*READ_ROLES)

    @property
    def is_own_export(self) -> bool:
        """Whether the headings are those that Meterbook writes, which leave nothing to infer."""
        return {column.heading.lower() for column in self} >= _EXPORT_HEADINGS

    def beside(self, value: Column, role: Role) -> Column | None:
        """Of several unit, length or quality columns, the one that follows a value column."""
        among = self.having(role)
        following = (column for column in among if column.index > value.index)
        return next(following, among[-1] if among else None)


def listed(columns: Iterable[object]) -> str:
    return ", ".join(dict.fromkeys(map(str, columns)))[:400]


def columns_of(table: Table) -> Columns:
    """With no roles yet."""
    columns = Columns()
    for index, heading in enumerate(table.headings):
        cells = table.column(index)
        for part in (cells.head(500), cells):
            sample = part.filter(~part.str.to_lowercase().is_in(gap_texts())).head(_SAMPLE_CELLS)
            if len(sample):
                break
        is_plain = heading and table.headings.count(heading) == 1
        entry = ColumnLayout(
            heading=heading, number=None if is_plain else index + 1, role="unknown"
        )
        columns.append(Column(index, heading, tuple(sample), entry))
    return columns


def lacks_headings(table: Table, layout: MeterLayout) -> bool:
    wanted = {attribute_name(each.heading) for each in layout.columns if each.role not in _UNREAD}
    return not wanted <= {"", *map(attribute_name, table.headings)}


def take_layout(columns: Columns, layout: MeterLayout, file: InputFile) -> None:
    """Headings are matched as those of a feed are, in any case and spacing."""
    taken: set[int] = set()
    for entry in layout.columns:
        free = [column for column in columns if column.index not in taken]
        found = _called(entry, free)
        if len(found) > 1 or (not found and entry.role in READ_ROLES):
            named = repr(entry.heading[:60]) if entry.heading else f"number {entry.number}"
            if found:
                cause = f"the layout has a column {named}, and the table has several"
                raise file.refusal(cause, remedy=f"Give it its number too: {listed(found)}.")
            cause = f"the layout has a column {named}, which the table lacks"
            raise file.refusal(cause, remedy=f"Its columns are {listed(columns)}.")
        if not found and entry.role not in _UNREAD:
            file.warn(f"the layout's column {entry.heading[:60]!r} is not in the table")
        for column in found:
            taken.add(column.index)
            if entry.role != "unknown":
                place = {"heading": column.heading, "number": column.entry.number}
                column.entry = entry.model_copy(update=place | {"why": "the layout says so"})
                column.is_given = True


def _called(entry: ColumnLayout, columns: list[Column]) -> list[Column]:
    numbered = [each for each in columns if each.index + 1 == entry.number]
    if not entry.heading:
        return numbered
    found = [each for each in columns if each.heading == entry.heading] or [
        each for each in columns if attribute_name(each.heading) == attribute_name(entry.heading)
    ]
    return [each for each in found if each in numbered] or found


def chosen_columns(every: Columns, file: InputFile) -> list[Column]:
    """Those that --column names: one, or several that add up, as in `2+3`."""
    asked = file.options.column
    if asked is None:
        return []
    parts = asked.split("+")
    is_sum = not _named(asked, every) and all(e.strip() and _named(e, every) for e in parts)
    return [_chosen(each, every, file) for each in (parts if is_sum else [asked])]


def _named(asked: str, every: Columns) -> list[Column]:
    wanted = " ".join(asked.split()).casefold()
    found = [each for each in every if each.heading.casefold() == wanted]
    found = found or [each for each in every if str(each.index + 1) == wanted]
    # A heading may have had that of its group put before it.
    return found or [each for each in every if each.heading.casefold().endswith(f" {wanted}")]


def _chosen(asked: str, every: Columns, file: InputFile) -> Column:
    """It then has no role, unless a layout has it read."""
    found = _named(asked, every)
    if len(found) != 1:
        cause = f"{'several columns are' if found else 'no column is'} called {asked!r}"
        remedy = f"Give --column a heading or a number: {listed(found or every)}."
        raise file.refusal(cause, remedy=remedy)
    if not found[0].is_given or found[0] not in every.values:
        found[0].assign("unknown", "")
        found[0].is_given = False
    return found[0]
