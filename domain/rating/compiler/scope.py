"""What the compiler knows while it works on one form."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property

from meterbook.domain.rating.functions.definition import Takes
from meterbook.domain.rating.functions.registry import Registry
from meterbook.domain.rating.language.source import Source
from meterbook.domain.rating.language.survey import Survey
from meterbook.domain.rating.language.syntax import Body, Call, LineDeclaration, Node, references
from meterbook.domain.rating.runtime.run import Run
from meterbook.domain.rating.runtime.values import Value


class Flow(Enum):
    """How a statement leaves, other than by its end."""

    DONE = auto()
    LEAVE = auto()
    NEXT = auto()
    LEAVE_RIDER = auto()


Evaluate = Callable[[Run], Value]
Execute = Callable[[Run], Flow | None]


@dataclass
class Scope:
    source: Source
    functions: Registry
    survey: Survey
    compile_body: Callable[["Scope", Body], Execute]
    rounds_lines: bool = False
    history_depth: int = 0
    loop_depth: int = 0
    supplying: list[str] = field(default_factory=list)
    """The identifiers of the NOVALUE statements that enclose this point."""
    labels: dict[str, str] = field(default_factory=dict)
    is_in_rider: bool = False
    riders: dict[str, tuple[str, Execute]] = field(default_factory=dict)
    """By the reference that finds each, its name and its statements."""
    sections: dict[tuple[str, str], Execute] = field(default_factory=dict)
    """By the names of the form and of the section."""
    line_declarations: dict[LineDeclaration, Execute] = field(default_factory=dict)
    needs: list[tuple[str, str, Node]] = field(default_factory=list)
    """Each name that is written as a constant, after the kind of thing that it names."""
    bare_names: set[Node] = field(default_factory=set)
    """Identifiers that may stand for their own name, and so need no value."""

    @cached_property
    def historical(self) -> set[str]:
        """The identifiers whose earlier values some function may look at."""
        seeds: list[str] = []
        for node in self.survey.nodes:
            if isinstance(node, Call) and (function := self.functions.get(node.name)):
                parameters = function.parameters_for(len(node.arguments))
                for parameter, argument in zip(parameters, node.arguments, strict=False):
                    if parameter.takes in (Takes.HISTORY, Takes.HISTORY_OR_VALUE) or (
                        parameter.takes is Takes.VARIABLE
                        and function.reach
                        and function.reach(node.arguments)
                    ):
                        seeds += [reference.key for reference in references(argument)]
        return self.survey.behind(seeds)

    def body(self, statements: Body) -> Execute:
        return self.compile_body(self, statements)
