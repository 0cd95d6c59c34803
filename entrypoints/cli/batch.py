"""`batch ...`"""

from typing import TYPE_CHECKING, Annotated

import typer

from meterbook.entrypoints.cli.command import Book, BusinessDate, command, group, pairs
from meterbook.entrypoints.cli.output import say, table

if TYPE_CHECKING:
    from meterbook.application.batches.service import BatchList, RunList, RunOutcome, RunView

app = group("Batches.")

ChunkSize = Annotated[int | None, typer.Option(help="Items in one commit.")]
Workers = Annotated[int | None, typer.Option(help="How many processes share the work.")]


def _show_list(found: "BatchList") -> None:
    table(
        ("Code", "Name", "Does", "Parameters"),
        ((each.code, each.name, each.summary, each.parameters) for each in found.batches),
    )


@command(app, "list", _show_list)
def list_(book: Book) -> "BatchList":
    """List the batches."""
    return book.batch.list()


def _outcomes(run: "RunView") -> str:
    counts = (f"{count:,} {what.replace('_', ' ')}" for what, count in sorted(run.outcomes.items()))
    return ", ".join(counts) or "nothing to do"


def show_run(run: "RunOutcome") -> None:
    say(f"{run.code} run {run.number}, for {run.business_date}: {_outcomes(run)}.")
    for file in run.files:
        say(f"Wrote {file}")


@command(app, "run", show_run)
def run(
    book: Book,
    code: Annotated[str, typer.Argument(metavar="CODE", help="A batch's code or name.")],
    business_date: BusinessDate = None,
    parameters: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="One of its parameters.")
    ] = None,
    chunk_size: ChunkSize = None,
    workers: Workers = None,
) -> "RunOutcome":
    """Run a batch, or take up one that was stopped."""
    return book.batch.run(
        code,
        business_date=business_date,
        parameters=pairs(parameters),
        chunk_size=chunk_size,
        workers=workers,
    )


def _show_history(found: "RunList") -> None:
    table(
        ("Run", "Business date", "Started (UTC)", "Status", "Restarts", "Outcomes"),
        (
            (r.id, r.business_date, r.started, r.status, r.restarts or None, _outcomes(r))
            for r in found.runs
        ),
        "No batch has run.",
    )


@command(app, "history", _show_history)
def history(
    book: Book, code: Annotated[str | None, typer.Argument(metavar="[CODE]")] = None
) -> "RunList":
    """List the runs of one batch, or of all."""
    return book.batch.history(code)
