"""`rates ...`"""

from typing import TYPE_CHECKING, Annotated

import typer

from meterbook.entrypoints.cli.bill import Currency
from meterbook.entrypoints.cli.billing import show_lines
from meterbook.entrypoints.cli.command import Book, End, Start, command, group, pairs
from meterbook.entrypoints.cli.destination import writing
from meterbook.entrypoints.cli.output import say, table

if TYPE_CHECKING:
    from meterbook.application.rates import Checked, FunctionList, ImportedForm, TrialRun

app = group("Rate forms.")

Form = Annotated[str, typer.Argument(metavar="FORM", help="A rate form, or a URDB record.")]


@command(app, "check", lambda _: say("The rate form has no errors."))
def check(book: Book, form: Form) -> "Checked":
    """Find a rate form's errors without running it."""
    return book.rates.check(form)


def _show_trial(trial: "TrialRun") -> None:
    if trial.trace:
        table(
            ("Line", "Identifier", "Value"),
            ((s.source_line, s.identifier, s.value) for s in trial.trace),
        )
        say()
    show_lines(trial.lines, trial.total, trial.currency)
    if rows := [row for row in trial.report if row.statement != "REVENUE"]:
        say()
        table(
            ("Report", "Value"),
            ((r.label, r.value or [f"{k}: {v}" for k, v in r.columns.items()]) for r in rows),
        )


@command(app, "run", _show_trial)
def run(
    book: Book,
    form: Form,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="NAME=VALUE", help="KW=80,120,100 gives a value, then its history."
        ),
    ] = None,
    start: Start = None,
    end: End = None,
    currency: Currency = None,
    trace: Annotated[bool, typer.Option("--trace", help="Show each assignment.")] = False,
) -> "TrialRun":
    """Run a rate form on given values. It needs no store."""
    return book.rates.run(
        form, pairs(settings), start=start, end=end, currency=currency, trace=trace
    )


def _show_form(form: "ImportedForm") -> None:
    with writing(None) as to:
        to.write(form.source)


@command(app, "import", _show_form)
def import_(book: Book, tariff: Annotated[str, typer.Argument(metavar="TARIFF")]) -> "ImportedForm":
    """Print a URDB tariff as a rate form."""
    return book.rates.import_(tariff)


def _show_functions(found: "FunctionList") -> None:
    table(("Function", "Does"), ((each.signature, each.summary) for each in found.functions))


@command(app, "functions", _show_functions)
def functions(book: Book) -> "FunctionList":
    """List the functions of the rules language."""
    return book.rates.functions()
