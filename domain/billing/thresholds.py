"""Thresholds on an account's running bill and on its credit. Each crossing is told once."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field

from meterbook.domain.aggregate import Aggregate, Cause, Event, Step
from meterbook.domain.values.number import ZERO, Number, Setting
from meterbook.domain.values.value import Value

ThresholdKind = Literal["running_bill", "credit"]
_Amounts = Annotated[
    tuple[Setting, ...],
    BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given]),
    Field(max_length=20),
]


class Thresholds(Value):
    running_bill: _Amounts = ()
    """Crossed when it reaches one of these."""
    credit: _Amounts = ()
    """Crossed when what is left falls to one of these."""


class Position(Value):
    """How an account stands."""

    running_bill: Number
    credit: Number | None
    billed: Number
    """What its complete bills come to."""
    paid: Number
    """All that it has ever paid in or been credited."""


class Crossing(Value):
    kind: ThresholdKind
    threshold: Number
    position: Position

    def is_over(self, now: Position) -> bool:
        """Bills have taken the running one below it, or the credit has been above it again."""
        then = self.position
        if self.kind == "running_bill":
            left = min(now.running_bill, then.running_bill - (now.billed - then.billed))
            return now.billed != then.billed and left < self.threshold
        topped_up = (then.credit or ZERO) + now.paid - then.paid
        return max(now.credit or ZERO, topped_up) > self.threshold


class Crossed(Event):
    NAME = "crossed"

    crossing: Crossing

    def changes(self, state: Any) -> dict[str, Any]:
        return {"crossings": (*(state.crossings if state else ()), self.crossing)}


class Rearmed(Event):
    NAME = "rearmed"

    crossings: tuple[Crossing, ...]
    """Those that still stand."""


class WatchState(Value):
    crossings: tuple[Crossing, ...]


class ThresholdWatch(Aggregate[WatchState]):
    KIND = "threshold_watch"
    STATE = WatchState
    LIFECYCLE: ClassVar = {Crossed: Step(), Rearmed: Step()}

    @classmethod
    def stream(cls, account: str) -> str:
        return f"{cls.KIND}:{account}"

    def news(self, thresholds: Thresholds, now: Position, by: Cause) -> list[Crossing]:
        """Those that are crossed, and have not been told."""
        known = self.state.crossings if self.version else ()
        if (standing := tuple(each for each in known if not each.is_over(now))) != known:
            self._record(Rearmed, by, crossings=standing)
        found = [
            *(
                ("running_bill", e)
                for e in sorted(set(thresholds.running_bill))
                if now.running_bill >= e
            ),
            *(
                ("credit", e)
                for e in sorted(set(thresholds.credit), reverse=True)
                if (now.credit or ZERO) <= e
            ),
        ]
        told = {(each.kind, each.threshold) for each in standing}
        return [
            Crossing(kind=kind, threshold=e, position=now)
            for kind, e in found
            if (kind, e) not in told
        ]

    def cross(self, crossing: Crossing, by: Cause) -> None:
        self._record(Crossed, by, crossing=crossing)
