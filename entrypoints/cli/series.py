"""`series ...`"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from meterbook.entrypoints.cli.command import READ_OPTIONS, Book, command, group, pairs
from meterbook.entrypoints.cli.output import cell, say, span, table

if TYPE_CHECKING:
    from meterbook.application.prices.service import SeriesImported, SeriesList
    from meterbook.application.prices.views import PricesUsed, SeriesSummary

app = group("Prices over time, for SERIES in rate forms.")

Name = Annotated[str, typer.Argument(metavar="NAME")]
SeriesFiles = Annotated[
    list[str] | None,
    typer.Option("--series", metavar="NAME=FILE", help='Prices for SERIES("NAME"). Give several.'),
]

_OF_TABLES = ("date_order", "decimal_mark", "separator", "encoding", "time_label", "sheet")
_OPTIONS = {
    "timezone": "The zone of the file's local times, such as Europe/Paris.",
    "column": "Which of several series to read, such as a bidding zone.",
    "unit": "The unit of a file that states none, such as EUR/MWh. It is only shown.",
    "interval_minutes": "How long a price holds, where the times do not show it.",
} | {name: READ_OPTIONS[name] for name in _OF_TABLES}


def files_by_name(given: list[str] | None) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for name, file in (pair for each in given or () for pair in pairs([each], "--series").items()):
        found.setdefault(name, []).append(file)
    return found


def show_prices_used(used: Sequence["PricesUsed"]) -> None:
    if used:
        say()
        table(
            ("Series", "Unit", "Prices", "Period", "File", "Column", "SHA-256"),
            ((e.series, e.unit, e.prices, span(e), e.file, e.column, e.sha256[:12]) for e in used),
        )


def _show_summaries(every: Sequence["SeriesSummary"]) -> None:
    table(
        ("Series", "Unit", "Period", "Prices", "Lowest", "Highest", "Gaps"),
        ((e.name, e.unit, span(e), e.prices, e.lowest, e.highest, e.gaps or None) for e in every),
        "There are no series. Add one with `meterbook series import NAME FILE`.",
    )
    for each in (each for each in every if each.first_gap):
        say(f"The first gap in {each.name} begins at {cell(each.first_gap)}.")


def _show_imported(done: "SeriesImported") -> None:
    say(f"Prices: {done.new:,} new, {done.corrected:,} corrected.\n")
    _show_summaries([done.series])


@command(app, "import", _show_imported, _OPTIONS)
def import_(
    book: Book,
    name: Name,
    files: Annotated[
        list[str],
        typer.Argument(metavar="FILE...", help="CSV, Excel, JSON or ENTSO-E's XML."),
    ],
    **options: Any,
) -> "SeriesImported":
    """Record prices under a name. Those that differ from the ones in force correct them."""
    return book.series.import_(name, files, **options)


@command(app, "list", lambda found: _show_summaries(found.series))
def list_(book: Book) -> "SeriesList":
    """List the price series."""
    return book.series.list()


def _show(series: "SeriesSummary") -> None:
    _show_summaries([series])
    show_prices_used(series.files)


@command(app, "show", _show, needs_store=True)
def show(book: Book, name: Name) -> "SeriesSummary":
    """Show a series, and the files that its prices came from."""
    return book.series.show(name)
