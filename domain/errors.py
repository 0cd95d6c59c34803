"""Expected failures. Each message names the place, the cause and, where there is one, a remedy."""

from dataclasses import dataclass

FAULTS_SHOWN_MAX = 50


class MeterbookError(Exception):
    """The base of every failure that Meterbook expects and can explain."""


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong with some input."""

    cause: str
    source: str = ""
    line: int | None = None
    column: int | None = None
    remedy: str = ""
    excerpt: str = ""
    """The text of the line, shown with a caret under `column`."""

    def __str__(self) -> str:
        place = ", ".join(
            part
            for part in (
                self.source,
                f"line {self.line}" if self.line else "",
                f"column {self.column}" if self.column else "",
            )
            if part
        )
        text = f"{place}: {self.cause}" if place else self.cause
        if self.remedy:
            text += f"{'' if text.endswith(('.', '?')) else '.'} {self.remedy}"
        if self.excerpt:
            text += f"\n    {self.excerpt.expandtabs(1)}"
            if self.column:
                text += f"\n    {'^':>{self.column}}"
        return text


class InputError(MeterbookError):
    """A file, an option or a request was refused. Nothing of it was stored."""

    def __init__(self, *faults: Fault | str) -> None:
        self.faults = tuple(Fault(f) if isinstance(f, str) else f for f in faults)
        super().__init__(*self.faults)

    def __str__(self) -> str:
        lines = [str(fault) for fault in self.faults[:FAULTS_SHOWN_MAX]]
        if len(self.faults) > FAULTS_SHOWN_MAX:
            lines.append(f"... and {len(self.faults) - FAULTS_SHOWN_MAX} more")
        return "\n".join(lines)


class NotFoundError(MeterbookError):
    """An id names nothing in the store."""


class RefusedError(MeterbookError):
    """A business rule forbids the action, such as a transition that a lifecycle lacks."""


class StoreError(MeterbookError):
    """The store could not be opened, read or written."""


class DamageError(StoreError):
    """Something in the store is missing or was altered. The rest of it may be sound."""


class ConflictError(StoreError):
    """Another writer changed what a command had read. The command can be run again."""
