"""What a rate form asks to have done. It is all done as the bill completes, or not at all."""

from typing import Annotated, Any, Literal

from pydantic import Field

from meterbook.domain.rating.language.source import printable
from meterbook.domain.values.number import ZERO, Number, plain
from meterbook.domain.values.period import Period
from meterbook.domain.values.value import Value

Port = Literal["files", "email", "report", "autopayment"]
"""The ways out. Each is closed until the host opens it."""
ProcessAction = Literal["start", "suspend", "resume", "terminate", "event"]


class Monetary(Value):
    """An effect that moves money."""

    uid: str
    """What the form knows it by. It is the same each time that the period is rated."""
    account: str | None
    fields: dict[str, str]
    """The stem, as it was given."""
    is_share: bool = False
    """Whether it is prorated as a line is. If not, the period has it once, whatever its rates."""


class Collection(Monetary):
    """What the host is to have collected for the period."""

    kind: Literal["collection"] = "collection"
    amount: Number
    currency: str

    @property
    def description(self) -> str:
        return f"Collect {self.amount} {self.currency}"


class Posting(Monetary):
    kind: Literal["posting"] = "posting"
    statement: str
    agreement: str | None
    entry: Literal["adjustment", "payment", "refund", "write_off"]
    current: Number
    payoff: Number
    code: str
    billed: Number = ZERO
    """What was taken off both amounts, because the bill's lines post it."""

    @property
    def is_an_entry(self) -> bool:
        """One that moves no balance is only on record."""
        return bool(self.current or self.payoff) or self.entry == "write_off"

    @property
    def title(self) -> str:
        """As the customer reads it."""
        plain_names = {
            "CHARGEORCREDIT": "Credit" if self.payoff < 0 else "Charge",
            "WRITEOFF": "Write-off",
        }
        what = self.statement.removeprefix("POST ")
        return (
            printable(self.fields.get("NOTE", "")[:200])
            or plain_names.get(what)
            or what.capitalize()
        )

    @property
    def description(self) -> str:
        amounts = f": current {plain(self.current)}, payoff {plain(self.payoff)}"
        place = f" to account {self.account}" if self.account else ""
        return f"{self.statement}{place}{'' if self.entry == 'write_off' else amounts}"


class Cancellation(Value):
    kind: Literal["cancellation"] = "cancellation"
    entry: str
    reason: str

    @property
    def description(self) -> str:
        return f"Cancel {self.entry}: {self.reason}"


class RowChange(Value):
    kind: Literal["row"] = "row"
    topic: str
    """The id of the table's definition in the log."""
    owner: str
    """The account in the row's key, if it has one. Rows are found by it."""
    key: str
    fields: dict[str, str] | None
    """None deletes the row."""

    @property
    def description(self) -> str:
        table = self.topic.partition(":")[2]
        if self.fields is None:
            return f"Delete {self.key} from {table}"
        return f"Save to {table}: {', '.join(f'{k}={v}' for k, v in self.fields.items())}"


class CutChange(Value):
    """Interval data that is saved or deleted."""

    kind: Literal["cut"] = "cut"
    topic: str
    """`cuts:` and the name of the interval table."""
    owner: str
    """The recorder and channel."""
    period: Period
    blob: str | None
    """None deletes what was saved for the period."""
    details: dict[str, str]

    @property
    def description(self) -> str:
        action = "Save" if self.blob else "Delete"
        return f"{action} interval data of {self.owner}, {self.period.describe('UTC')} UTC"


class ToDoRequest(Value):
    kind: Literal["todo"] = "todo"
    message: str
    role: str | None
    priority: int | None

    @property
    def description(self) -> str:
        return f"Open a To Do: {self.message}"


class ProcessStep(Value):
    kind: Literal["process"] = "process"
    action: ProcessAction
    process: str | None
    """None for an event that goes to every open process of the account."""
    account: str | None
    name: str | None
    """Of the process to start, or of the event."""
    note: str | None
    context: str | None

    @property
    def description(self) -> str:
        return " ".join(filter(None, ("PROCESS", self.action.upper(), self.name, self.process)))


class Dispatch(Value):
    """A message for the outbox."""

    kind: Literal["dispatch"] = "dispatch"
    port: Port
    description: str
    payload: dict[str, Any]


Saved = RowChange | CutChange
"""These are not applied anywhere. Later bills read them from the segments that stand."""
Effect = Annotated[
    Posting
    | Collection
    | Cancellation
    | RowChange
    | CutChange
    | ToDoRequest
    | ProcessStep
    | Dispatch,
    Field(discriminator="kind"),
]
