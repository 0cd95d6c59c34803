"""The `meterbook` command."""

import io
import os
import sys
from typing import Annotated

import typer

from meterbook.adapters.workers.own_process import collect_rarely
from meterbook.domain.engine import VERSION
from meterbook.domain.errors import MeterbookError
from meterbook.entrypoints.cli import (
    accounts,
    audit,
    backups,
    batch,
    bill,
    billing,
    budgets,
    charges,
    config,
    feeds,
    keys,
    ledger,
    outbox,
    processes,
    rates,
    readings,
    records,
    seeders,
    series,
    serve,
    specifications,
    todos,
    transactions,
    usage,
)
from meterbook.entrypoints.cli.command import Db, Json
from meterbook.entrypoints.cli.output import complain

REFUSED = 2
FAILED = 70
"""A fault in Meterbook itself."""

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
app.add_typer(bill.app)
app.add_typer(serve.app)
app.add_typer(backups.app)
for area in (
    *(config, readings, series, usage, seeders, todos, processes, outbox),
    *(feeds, transactions, records, specifications),
    *(rates, charges, billing, accounts, budgets, ledger),
    *(batch, audit, keys),
):
    app.add_typer(area.app, name=area.__name__.rpartition(".")[2])


def _version(is_asked: bool) -> None:
    if is_asked:
        print(f"meterbook {VERSION}")
        raise typer.Exit


@app.callback()
def _root(
    context: typer.Context,
    db: Db = None,
    as_json: Json = False,
    _: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Turn meter readings and bank feeds into bills that replay can prove. Try `meterbook demo`."""
    context.obj = {"db": db, "json": as_json}


def main(arguments: list[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    collect_rarely(1_000_000)
    try:
        app(arguments, prog_name="meterbook")
    except MeterbookError as error:
        complain("error", error)
        sys.exit(REFUSED)
    except OSError as error:
        complain("error", f"{error.filename}: {error.strerror}" if error.filename else error)
        sys.exit(REFUSED)
    except Exception as error:
        if os.environ.get("METERBOOK_DEBUG"):
            raise
        complain("internal error", f"{error!r}. Set METERBOOK_DEBUG=1 for details to report.")
        sys.exit(FAILED)
