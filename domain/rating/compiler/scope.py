"""What the compiler knows while it works on one form."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto

from meterbook.domain.rating.compiler.survey import Survey
from meterbook.domain.rating.functions.registry import Registry
from meterbook.domain.rating.language.source import Source
from meterbook.domain.rating.language.syntax import Body
from meterbook.domain.rating.runtime.calendars import Calendars
from meterbook.domain.rating.runtime.run import Run
from meterbook.domain.rating.runtime.values import Value


class Flow(Enum):
    """How a statement leaves, other than by its end."""

    DONE = auto()
    LEAVE = auto()
    NEXT = auto()


Evaluate = Callable[[Run], Value]
Execute = Callable[[Run], Flow | None]


@dataclass
class Scope:
    source: Source
    functions: Registry
    survey: Survey
    calendars: Calendars
    compile_body: Callable[["Scope", Body], Execute]
    history_depth: int = 0
    loop_depth: int = 0
    supplying: list[str] = field(default_factory=list)
    """The identifiers of the NOVALUE statements that enclose this point."""
    labels: dict[str, str] = field(default_factory=dict)

    def body(self, statements: Body) -> Execute:
        return self.compile_body(self, statements)
