"""The commands that usage records and specifications share."""

from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from meterbook.entrypoints.cli.command import Book, command, pairs
from meterbook.entrypoints.cli.destination import Output, writing
from meterbook.entrypoints.cli.output import say

if TYPE_CHECKING:
    from meterbook.application.records.collection import Added, Updated
    from meterbook.application.records.service import Written

Where = Annotated[
    list[str] | None,
    typer.Option("--where", metavar="NAME=VALUE", help="A filter, such as status=rated."),
]
Version = Annotated[str, typer.Option("--tmf", help="The version of TMF635: v2 or v4.")]


def show_updated(done: "Updated") -> None:
    say(f"Changed {done.changed:,} of {done.matched:,}.")


def add_commands(app: typer.Typer, name: str) -> None:
    service = attrgetter(name)

    @command(
        app,
        "import",
        lambda done: say(f"Recorded {done.created:,}; {done.repeated:,} were there already."),
    )
    def import_(
        book: Book,
        file: Annotated[Path, typer.Argument(help="JSON, or JSON Lines.")],
        version: Annotated[
            str | None, typer.Option("--tmf", help="v2 or v4. Default: as its names show.")
        ] = None,
    ) -> "Added":
        """Record a file in TMF635's form: all of it or none."""
        done: Added = service(book).import_(file, version=version)
        return done

    @command(app, "export", lambda done: say(f"Wrote {done.exported:,}."))
    def export(
        book: Book, output: Output = None, where: Where = None, version: Version = "v4"
    ) -> "Written | None":
        """Write them as JSON Lines."""
        with writing(output) as file:
            done: Written = service(book).export(
                file, version=version, where=pairs(where, "--where")
            )
        return done if output else None

    @command(app, "update", show_updated)
    def update(
        book: Book,
        patch: Annotated[str, typer.Argument(help="A merge patch or a JSON Patch, as JSON.")],
        where: Where = None,
        version: Version = "v4",
    ) -> "Updated":
        """Change those that pass a filter: all of them or none."""
        from meterbook.domain.values.exact_json import loads

        given = loads(patch, "the patch")
        done: Updated = service(book).update(given, where=pairs(where, "--where"), version=version)
        return done
