"""Prints what a rate form put in its calculation report."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from meterbook.entrypoints.cli.output import say, table

if TYPE_CHECKING:
    from meterbook.domain.rating.contract import ReportRow

_HEADINGS = {"DETERMINANT": "Determinants", "UNBILLED": "Not billed"}


def show_report(rows: Sequence["ReportRow"]) -> None:
    """Stems that share a title make one table. Single values are listed by their statement."""
    sections: dict[tuple[str, bool], list[ReportRow]] = {}
    for row in rows:
        title = row.label if row.columns else _HEADINGS.get(row.statement, "Workings")
        sections.setdefault((title, bool(row.columns)), []).append(row)
    for (title, has_columns), found in sections.items():
        say()
        if has_columns:
            say(title)
            headings = tuple(dict.fromkeys(name for row in found for name in row.columns))
            table(headings, ([row.columns.get(name) for name in headings] for row in found))
        else:
            table((title, "Value"), ((row.label, row.value) for row in found))
