"""`specifications ...`"""

from typing import TYPE_CHECKING

from meterbook.entrypoints.cli.command import Book, command, group
from meterbook.entrypoints.cli.output import table
from meterbook.entrypoints.cli.resources import add_commands

if TYPE_CHECKING:
    from meterbook.application.records.service import SpecificationList

app = group("What usage records must hold (TMF635).")
add_commands(app, "specifications")


def _show_list(found: "SpecificationList") -> None:
    table(
        ("Specification", "Name", "Status", "Characteristics"),
        ((s.id, s.name, s.status, s.characteristics) for s in found.specifications),
        "There are no usage specifications.",
    )


@command(app, "list", _show_list)
def list_(book: Book) -> "SpecificationList":
    """List usage specifications."""
    return book.specifications.list()
