"""`rates ...`"""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from meterbook.entrypoints.cli.bill import _TARIFF_OPTIONS, Currency
from meterbook.entrypoints.cli.billing import show_lines
from meterbook.entrypoints.cli.command import Book, End, Start, command, group, pairs
from meterbook.entrypoints.cli.destination import writing
from meterbook.entrypoints.cli.output import say, table
from meterbook.entrypoints.cli.report import show_report

if TYPE_CHECKING:
    from meterbook.application.rate_forms.service import (
        Checked,
        FunctionList,
        ImportedForm,
        TrialRun,
    )

app = group("Rate forms.")

Form = Annotated[str, typer.Argument(metavar="FORM", help="A rate form, or a URDB record.")]


def _show_check(checked: "Checked") -> None:
    say("The rate form has no errors.")
    for each in checked.taxes:
        say(f"Tax: {each}.")


@command(app, "check", _show_check)
def check(book: Book, form: Form) -> "Checked":
    """Find a rate form's errors without running it."""
    return book.rates.check(form)


def _show_taxes(trial: "TrialRun") -> None:
    rows = [
        (each.name + " (included)" * each.included, each.percent, each.taxable, each.amount)
        for each in trial.taxes
    ]
    table(
        ("Tax", "Percent", "Taxable", trial.currency),
        [*rows, ("Net", None, None, trial.net), ("Total with tax", None, None, trial.total)],
    )


def _show_trial(trial: "TrialRun") -> None:
    if trial.title:
        say(trial.title)
        say()
    if trial.trace:
        places = (f"{s.rider}, {s.source_line}" if s.rider else s.source_line for s in trial.trace)
        rows = zip(places, trial.trace, strict=True)
        table(("Line", "Identifier", "Value"), ((at, s.identifier, s.value) for at, s in rows))
        say()
    show_lines(trial.lines, trial.total, trial.currency)
    if trial.taxes:
        say()
        _show_taxes(trial)
    show_report(trial.report)
    if trial.effects:
        say()
        table(("On a real bill, it would also",), ((each.description,) for each in trial.effects))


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
    agreement: Annotated[
        str | None, typer.Option(help="Run on this service agreement's usage, history and account.")
    ] = None,
    trace: Annotated[bool, typer.Option("--trace", help="Show each assignment.")] = False,
) -> "TrialRun":
    """Try a rate form. It needs no store, and changes none."""
    return book.rates.run(
        form,
        pairs(settings),
        start=start,
        end=end,
        currency=currency,
        agreement=agreement,
        trace=trace,
    )


def _show_form(form: "ImportedForm") -> None:
    with writing(None) as to:
        to.write(form.source)


@command(app, "import", _show_form, _TARIFF_OPTIONS)
def import_(
    book: Book, tariff: Annotated[str, typer.Argument(metavar="TARIFF")], **options: Any
) -> "ImportedForm":
    """Print a URDB tariff or a CDR plan as a rate form."""
    return book.rates.import_(tariff, **options)


def _show_functions(found: "FunctionList") -> None:
    table(("Function", "Does"), ((each.signature, each.summary) for each in found.functions))


@command(app, "functions", _show_functions)
def functions(book: Book) -> "FunctionList":
    """List the functions of the rules language."""
    return book.rates.functions()
