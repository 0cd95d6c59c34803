"""What every command shares: `--db`, `--json`, the book, and the exit status."""

import getpass
import inspect
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import date, datetime
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias, TypeVar

import typer

from meterbook.adapters.files.protected import protecting
from meterbook.adapters.store import location
from meterbook.adapters.workers.own_process import import_injector_alone
from meterbook.domain.errors import InputError
from meterbook.entrypoints.cli import output
from meterbook.entrypoints.cli.json_output import print_json

if TYPE_CHECKING:
    from meterbook.entrypoints import facade
    from meterbook.entrypoints.container import Container

    Book: TypeAlias = facade.Meterbook
else:
    Book = Any  # Importing the facade here would make `--help` load numpy.

R = TypeVar("R")

NEEDS_ATTENTION = 1

Db = Annotated[
    str | None,
    typer.Option(
        "--db",
        help="The store: a path or a URL. Default: METERBOOK_DB, else ./meterbook.db.",
        metavar="STORE",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]

Cluster = Annotated[
    str | None,
    typer.Option(
        help="A Dask scheduler that shares out the work.",
        metavar="ADDRESS",
        envvar="METERBOOK_CLUSTER",
    ),
]

READ_OPTIONS = {
    "timezone": "The zone of the file's local times and of the bills, such as Europe/Paris.",
    "meter": "The meter of a file that names none. Default: the file's stem.",
    "unit": "The unit of a file that states none, such as kWh.",
    "direction": "import or export, for a file that does not say which way its values go.",
    "layout": "A YAML file with the role of each column. See `readings inspect --save-layout`.",
    "date_order": "dmy, mdy or ymd, where the dates leave it open.",
    "decimal_mark": "A point or a comma, where the numbers leave it open.",
    "separator": "The character between columns.",
    "encoding": "The file's encoding, such as cp1252.",
    "time_label": "start or end: the edge of its interval that a lone time marks.",
    "column": "The heading of the column that holds the values.",
    "sheet": "The sheet of a workbook.",
    "value_kind": "usage or register, where the values belie their heading.",
    "interval_minutes": "The length of a reading, where the times do not show it.",
}


def group(help_text: str) -> typer.Typer:
    return typer.Typer(help=help_text, no_args_is_help=True, rich_markup_mode=None)


def date_option(flag: str, help_text: str) -> Any:
    return typer.Option(flag, help=help_text, metavar="DATE", parser=_parser(date, "2025-03-31"))


def time_option(flag: str, help_text: str) -> Any:
    example = "2025-03-31T14:30:00+01:00"
    return typer.Option(flag, help=help_text, metavar="TIME", parser=_parser(datetime, example))


def pairs(settings: list[str] | None, flag: str = "--set") -> dict[str, str]:
    """What `--set NAME=VALUE` gave."""
    if bare := next((each for each in settings or () if "=" not in each), None):
        raise typer.BadParameter(f"{bare!r} is not like NAME=VALUE", param_hint=flag)
    return dict(each.split("=", 1) for each in settings or ())


def _parser(kind: type[date], example: str) -> Callable[[str], date]:
    def parse(text: str) -> date:
        try:
            return kind.fromisoformat(text)
        except ValueError:
            raise typer.BadParameter(f"{text!r} is not written like {example}") from None

    return parse


BusinessDate = Annotated[date | None, date_option("--date", "The business date. Default: today.")]
Key = Annotated[str | None, typer.Option(help="An idempotency key: repeating it adds nothing.")]
Start = Annotated[date | None, date_option("--from", "The first day.")]
End = Annotated[date | None, date_option("--to", "The day after the last.")]
Reason = Annotated[str, typer.Option(help="Why, for the record.")]


def command(
    app: typer.Typer,
    name: str,
    show: Callable[[Any], None],
    options: Mapping[str, str] = READ_OPTIONS,
    *,
    needs_store: bool = False,
) -> Callable[[Callable[..., R]], Callable[..., R]]:
    """Register a function that takes the book first. Its `**` stands for the flags in `options`.

    A function that prints for itself gives None, and may take `as_json` to know how. One that
    takes `workers` also gets `--cluster`. One that `needs_store` is refused if there is none, as is
    every `export`.
    """

    def register(function: Callable[..., R]) -> Callable[..., R]:
        def run(context: typer.Context, db: str | None, as_json: bool, **given: Any) -> None:
            shared, target = context.obj or {}, store_named(context, db)
            cluster = given.pop("cluster", None)
            arguments = {k: v for k, v in given.items() if v is not None or k not in options}
            as_json = as_json or shared.get("json", False)
            if "as_json" in inspect.signature(function).parameters:
                arguments["as_json"] = as_json
            if needs_store or name == "export":
                _require_store(target)
            with output.notices() as said, protecting(location.file_of(target)):
                with output.progress_bar() as progress, _book(target, progress, cluster) as book:
                    result = function(book, **arguments)
                _report(result, show, as_json, said)

        run.__signature__ = _signature(function, options)  # type: ignore[attr-defined]
        run.__annotations__ = {
            p.name: p.annotation for p in inspect.signature(run).parameters.values()
        }
        # So that a negative amount is taken as an argument. An unknown flag is still refused.
        settings = {"ignore_unknown_options": "amount" in run.__annotations__}
        app.command(name, help=inspect.getdoc(function), context_settings=settings)(run)
        return function

    return register


def _signature(function: Callable[..., Any], options: Mapping[str, str]) -> inspect.Signature:
    def parameter(name: str, annotation: Any, default: Any) -> inspect.Parameter:
        kind = inspect.Parameter.KEYWORD_ONLY
        return inspect.Parameter(name, kind, annotation=annotation, default=default)

    parameters = [parameter("context", typer.Context, inspect.Parameter.empty)]
    for each in list(inspect.signature(function).parameters.values())[1:]:
        if each.name == "as_json":
            continue
        if each.kind is not each.VAR_KEYWORD:
            parameters.append(parameter(each.name, each.annotation, each.default))
            if each.name == "workers":
                parameters.append(parameter("cluster", Cluster, None))
            continue
        for name, help_text in options.items():
            option = typer.Option(f"--{name.replace('_', '-')}", help=help_text)
            parameters.append(parameter(name, Annotated[str | None, option], None))
    return inspect.Signature(
        [*parameters, parameter("db", Db, None), parameter("as_json", Json, False)]
    )


def store_named(context: typer.Context, db: str | None) -> str:
    given = (db, (context.obj or {}).get("db"), os.environ.get("METERBOOK_DB") or "meterbook.db")
    return next(each for each in given if each is not None)


def container_for(target: str, **given: Any) -> "Container":
    """The store opens on first use, so a command that needs none, or is refused, creates none."""
    import_injector_alone()
    from meterbook.entrypoints.container import assemble

    return assemble(
        target=target,
        actor=actor(),
        outbox_folder=os.environ.get("METERBOOK_OUTBOX"),
        rate_files=os.environ.get("METERBOOK_RATE_FILES"),
        callback_networks=os.environ.get("METERBOOK_CALLBACK_NETWORKS", "").split(","),
        **given,
    )


def _require_store(target: str) -> None:
    if not location.has_store(target):
        name = location.name_of(target)
        raise InputError(
            f"the store {name} is empty or does not exist. Check --db or METERBOOK_DB."
        )


def _book(target: str, progress: Any, cluster: str | None) -> Book:
    container = container_for(target, watcher=progress, cluster=cluster)
    from meterbook.entrypoints.facade import Meterbook

    return Meterbook(container)


def actor() -> str:
    with suppress(KeyError, OSError):
        return os.environ.get("METERBOOK_ACTOR") or getpass.getuser()
    return "cli"


def _report(result: Any, show: Callable[[Any], None], as_json: bool, said: set[str]) -> None:
    if result is None:
        return
    if as_json:
        print_json(result)
    else:
        show(result)
        output.issues(getattr(result, "issues", ()))
        for text in (*getattr(result, "notes", ()), *getattr(result, "warnings", ())):
            if text not in said:
                output.complain("warning", text)
    if getattr(result, "issues", ()) or not getattr(result, "ok", True):
        raise typer.Exit(NEEDS_ATTENTION)
