"""`readings ...`"""

from datetime import date
from typing import TYPE_CHECKING, Annotated, Any

import typer

from meterbook.entrypoints.cli.bill import Files
from meterbook.entrypoints.cli.command import Book, command, date_option, group
from meterbook.entrypoints.cli.destination import Output, writing
from meterbook.entrypoints.cli.output import say, span, table

if TYPE_CHECKING:
    from meterbook.application.readings.service import Channels, Exported, Imported

app = group("Meter data.")

Meter = Annotated[str | None, typer.Option(help="Only this meter.")]


def _show_channels(found: "Channels") -> None:
    table(
        (
            "Meter",
            "Channel",
            "Direction",
            "Period",
            "Readings",
            "Total",
            "Unit",
            "Estimated",
            "Gaps",
        ),
        (
            (
                c.meter,
                c.channel,
                c.direction,
                span(c),
                c.readings,
                c.total,
                c.unit,
                c.estimated or None,
                c.gaps or None,
            )
            for c in found.channels
        ),
        "There are no readings. Add some with `meterbook readings import FILE`.",
    )


@command(app, "inspect", _show_channels)
def inspect(book: Book, files: Files, **options: Any) -> "Channels":
    """Show what a file holds. Nothing is stored."""
    return book.readings.inspect(files, **options)


def _show_imported(done: "Imported") -> None:
    known = done.readings - done.new - done.corrected
    say(f"{done.new:,} new readings, {done.corrected:,} corrected, {known:,} unchanged.")
    if done.corrected_usage:
        say(f"Sent usage was corrected by: {', '.join(done.corrected_usage)}")


@command(app, "import", _show_imported)
def import_(book: Book, files: Files, **options: Any) -> "Imported":
    """Record the readings in files that are new or changed."""
    return book.readings.import_(files, **options)


@command(app, "list", _show_channels)
def list_(book: Book, meter: Meter = None) -> "Channels":
    """List the recorded channels."""
    return book.readings.list(meter)


@command(app, "export", lambda done: say(f"Wrote {done.readings:,} readings."))
def export(
    book: Book,
    meter: Meter = None,
    channel: Annotated[str | None, typer.Option(help="Only this channel.")] = None,
    start: Annotated[date | None, date_option("--from", "The first day.")] = None,
    end: Annotated[date | None, date_option("--to", "The day after the last.")] = None,
    registers: Annotated[
        bool, typer.Option("--registers", help="Register reads, not usage.")
    ] = False,
    output: Output = None,
) -> "Exported | None":
    """Write the readings in force as CSV."""
    with writing(output) as to:
        done = book.readings.export(
            to, meter, channel=channel, start=start, end=end, registers=registers
        )
    return done if output else None
