"""`demo`, `bill`, `compare` and `explain`."""

import shlex
from datetime import UTC, datetime
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from meterbook.entrypoints.cli.billing import show_bill, show_changes, show_heading, show_summaries
from meterbook.entrypoints.cli.command import READ_OPTIONS, Book, BusinessDate, actor, command
from meterbook.entrypoints.cli.output import cell, say, span, table
from meterbook.entrypoints.cli.report import show_report
from meterbook.entrypoints.cli.series import SeriesFiles, files_by_name, show_prices_used
from meterbook.entrypoints.cli.serve import Level, needing, serve_store

if TYPE_CHECKING:
    from meterbook.application.billing.explain import Explanation
    from meterbook.application.file_billing.compare import Comparison
    from meterbook.application.file_billing.service import BillRun
    from meterbook.application.results import QuantityView
    from meterbook.entrypoints.demo.run import Demo

_TRANSACTIONS_SHOWN_MAX = 5

app = typer.Typer()

Files = Annotated[
    list[str],
    typer.Argument(
        metavar="FILE...", help="NEM12, NEM13, Green Button, MSCONS, EIEP, CSV or Excel."
    ),
]
Currency = Annotated[str | None, typer.Option(help="For a tariff that states none. Default: USD.")]
_TARIFF = "A rate form, or a URDB record or an Australian CDR plan as JSON."
_TARIFF_OPTIONS = {
    "exports": "net-metering or net-billing, for a tariff that does not say.",
    "controlled_load": "CDR plans: which load each channel is, as in E2=1,E3=2, or none.",
    "feed_in": "CDR plans: the number of the feed-in tariff, or none.",
    "block_period": "CDR plans: day, month, quarter or year, for blocks wrongly marked yearly.",
    "demand_peak": "CDR plans: month or day, whose highest half hour is the demand.",
    "demand_price": "CDR plans: month or day, for a demand price that does not fit its period.",
    "demand_window": 'CDR plans: such as "Mon-Fri 15:00-21:00", where the plan gives none.',
    "membership": "CDR plans: year, month, week or day, for a fee that does not say.",
    "leave_out": "CDR plans: any of demand, discounts, membership and metering.",
}

_PERIOD_OPTIONS = {
    "periods": "months, readings (each is a period), or the edges, as in 2025-01-14,2025-02-13.",
    "cycle_day": "The day on which each month's period begins. Default: 1.",
}
_OPTIONS = _PERIOD_OPTIONS | _TARIFF_OPTIONS | READ_OPTIONS


def _show_run(run: "BillRun") -> None:
    if len(run.bills) == 1:
        show_bill(run.bills[0])
    else:
        show_summaries(run.bills, "No period could be billed.")
    for each in run.rebills:
        if (each,) != run.bills:
            show_changes(each)


def _show_demo(demo: "Demo") -> None:
    say(f"Billed a made-up utility. Its files and its store are in {demo.folder}.\n")
    _show_run(demo)
    say()
    show_bill(demo.bills[-1])
    say(f"\nTry next:\n  export METERBOOK_DB={shlex.quote(demo.store)}")
    for line in demo.next:
        say(f"  {line}")


@command(app, "demo", _show_demo)
def demo(
    _: Book,
    folder: Annotated[Path, typer.Option(help="Where its files and store go.")] = Path(
        "meterbook-demo"
    ),
    serve: Annotated[
        bool, typer.Option("--serve", help="Open the console on a larger one, with a bank.")
    ] = False,
    port: Annotated[int, typer.Option(help="For --serve.")] = 8000,
) -> "Demo | None":
    """Bill a small made-up utility in a store of its own."""
    from meterbook.entrypoints.demo.company import company_store
    from meterbook.entrypoints.demo.run import run_demo

    if not serve:
        return run_demo(folder, actor())
    with needing("server"):
        import_module("meterbook.entrypoints.server.listening")
    store = company_store(folder, datetime.now(UTC).date())
    serve_store(str(store), "127.0.0.1", port, Level.WARNING, needs_keys=False)
    return None


@command(app, "bill", _show_run, _OPTIONS)
def bill(
    book: Book,
    files: Files,
    tariff: Annotated[str, typer.Option(help=_TARIFF)],
    currency: Currency = None,
    business_date: BusinessDate = None,
    series: SeriesFiles = None,
    **options: Any,
) -> "BillRun":
    """Turn meter files into recorded bills."""
    options["series"] = files_by_name(series)
    return book.bill(files, tariff, currency=currency, business_date=business_date, **options)


def _show_comparison(comparison: "Comparison") -> None:
    table(
        ("Account", "Tariff", "Bills", "Total", "Currency", "Rank", "Left out", "Warnings"),
        (
            (
                *(r.account, r.tariff, r.bills, r.total, r.currency, r.rank),
                *("; ".join(r.left_out) or None, len(r.warnings) or None),
            )
            for r in comparison.results
        ),
    )
    for each in (each for each in comparison.results if each.reason):
        say(f"Set aside for {each.account}: {each.tariff}: {(each.reason or '').splitlines()[0]}")
    if any(each.warnings for each in comparison.results):
        say("--json has each tariff's warnings.")


@command(app, "compare", _show_comparison, _OPTIONS)
def compare(
    book: Book,
    files: Files,
    tariffs: Annotated[
        list[str], typer.Option("--tariff", help=f"{_TARIFF} Give several, or a folder.")
    ],
    currency: Currency = None,
    series: SeriesFiles = None,
    **options: Any,
) -> "Comparison":
    """Price the same usage under each tariff. Nothing is stored."""
    options["series"] = files_by_name(series)
    return book.compare(files, tariffs, currency=currency, **options)


def _quantity(each: "QuantityView") -> str:
    notes = [f"at {cell(each.at)}" if each.at else "", "(estimated)" if each.estimated else ""]
    return " ".join(filter(None, [each.name, "=", cell(each.value), each.unit, *notes]))


def _some(ids: tuple[str, ...], count: int) -> str:
    first = ids[:_TRANSACTIONS_SHOWN_MAX]
    return cell(first) + (f" and {count - len(first):,} more" if count > len(first) else "")


def _show_explanation(bill: "Explanation") -> None:
    show_heading(bill)
    if bill.title:
        say(bill.title)
    charges = {each.id: each for each in bill.charges}
    for line in bill.lines:
        sum_ = " ".join(filter(None, (cell(line.quantity), line.unit, "x", cell(line.rate), "= ")))
        say(f"\n{line.name}: {sum_ if line.rate is not None else ''}{cell(line.amount)}")
        form = line.rate_form
        other = "on the lines that bear it" if line.source == "tax" else f"charge {line.source}"
        say(f"  {form.form}, line {form.line}: {form.text}" if form else f"  {other}")
        for each in line.determinants:
            say(f"  from {_quantity(each)}")
        if charge := charges.get(line.source):
            behind = _some(charge.transactions, charge.count)
            say(f"  charge {charge.id}, for {behind}, from {cell(charge.feeds)}")
    for held in bill.records:
        say(f"\nCharge {held.id}, for the usage records {_some(held.records, held.count)}")
    say(f"\nTotal: {cell(bill.total)} {bill.currency}")
    for note in bill.notes:
        say(note)
    show_report(bill.report)
    if bill.usage:
        say(f"\nDeterminants, from {cell(bill.usage)}")
    for each in bill.determinants if bill.usage else ():
        say(f"  {_quantity(each)}")
    say()
    table(
        ("Meter", "Channel", "Readings", "Estimated", "Period", "File", "SHA-256"),
        (
            (
                r.meter,
                r.channel,
                r.readings,
                r.estimated or None,
                span(r),
                r.file,
                (r.sha256 or "")[:12],
            )
            for r in bill.readings
        ),
    )
    show_prices_used(bill.prices)


@command(app, "explain", _show_explanation, needs_store=True)
def explain(book: Book, bill: Annotated[str, typer.Argument(metavar="BILL")]) -> "Explanation":
    """Lead a bill's lines back to the rate form, and to the readings or transactions."""
    return book.explain(bill)
