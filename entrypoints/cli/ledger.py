"""`ledger ...`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from meterbook.entrypoints.cli.command import NEEDS_ATTENTION, Book, End, Start, command, group
from meterbook.entrypoints.cli.destination import Output, writing
from meterbook.entrypoints.cli.output import complain, table

if TYPE_CHECKING:
    from meterbook.application.ledger.general_ledger import LedgerExport
    from meterbook.application.ledger.tax_report import TaxReport

app = group("The general ledger.")


@command(app, "export", print)
def export(
    book: Book,
    as_json: bool,
    trial_balance: Annotated[
        bool, typer.Option("--trial-balance", help="The trial balance, in place of the journal.")
    ] = False,
    start: Start = None,
    end: End = None,
    output: Output = None,
    folder: Annotated[
        Path | None, typer.Option(help="Write both, as journal.csv and trial_balance.csv.")
    ] = None,
    partial: Annotated[
        bool, typer.Option("--partial", help="Of a damaged store, all that can still be read.")
    ] = False,
) -> "LedgerExport | None":
    """Write the journal or the trial balance as CSV."""
    chosen: dict[str, Any] = {"start": start, "end": end, "partial": partial}
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
        with writing(folder / "journal.csv") as one, writing(folder / "trial_balance.csv") as other:
            found = book.ledger.export(journal=one, trial_balance=other, **chosen)
            one.flush()  # A full disk must not leave the other one new, and this one old.
    elif as_json and not output:
        found = book.ledger.export(**chosen)
    else:
        with writing(output) as to:
            journal, balances = (None, to) if trial_balance else (to, None)
            found = book.ledger.export(journal=journal, trial_balance=balances, **chosen)
    if as_json:
        return found
    for each in found.issues:
        complain("warning", f"the export may be incomplete, because {each.message}")
    if found.issues:
        raise typer.Exit(NEEDS_ATTENTION)
    return None


def _show_taxes(found: "TaxReport") -> None:
    table(
        ("Tax", "Percent", "Category", "Taxable", "Amount", "Currency"),
        ((e.name, e.percent, e.category, e.taxable, e.amount, e.currency) for e in found.taxes),
        "No tax was posted then.",
    )


@command(app, "taxes", _show_taxes, needs_store=True)
def taxes(book: Book, start: Start = None, end: End = None) -> "TaxReport":
    """Show the taxable amount and the tax of each rate."""
    return book.ledger.taxes(start=start, end=end)
