"""What a batch is to the runner."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.results import Issue, issues_of
from meterbook.domain.aggregate import Aggregate


@dataclass(frozen=True)
class BatchCall:
    """One run's arguments."""

    code: str
    number: int
    business_date: date
    parameters: Mapping[str, Any]


@dataclass
class Done:
    """How many items came to each end, and those that need attention."""

    outcomes: Counter[str] = field(default_factory=Counter)
    issues: list[Issue] = field(default_factory=list)

    @classmethod
    def of(cls, touched: Sequence[Aggregate[Any]]) -> "Done":
        outcomes = Counter(f"{each.KIND} {each.state.status}" for each in touched)
        return cls(outcomes, list(issues_of(touched)))


Select = Callable[[UnitOfWork, BatchCall], Sequence[str] | Mapping[str, int]]
"""The keys of the items that still need doing. That is all that a restart relies on. Where a key
stands for many items, it comes with their number."""
Process = Callable[[UnitOfWork, BatchCall, Sequence[str]], Sequence[Aggregate[Any]] | Done]
"""Does a chunk, and gives the aggregates to report on. It passes over what is done already."""


@dataclass(frozen=True)
class Stage:
    select: Select
    process: Process
    chunk_size_max: int | None = None
    is_parallel: bool = False
    """Its work is done outside Python, so by default it gets two threads for each core."""


@dataclass(frozen=True)
class Batch:
    code: str
    name: str
    summary: str
    select: Select
    process: Process
    parameters: Sequence[str] = ()
    chunk_size: int = 500
    finish: Callable[[UnitOfWork, BatchCall], Sequence[str]] | None = None
    """Runs after the last chunk, and names the files that it wrote."""
    begin: Callable[[UnitOfWork, BatchCall], None] | None = None
    """Runs in the commit that starts the run, and may refuse it. A batch that has one goes no
    further than a stage that sets an item aside."""
    then: Sequence[Stage] = ()
    """Each of these starts once the stage before it has ended."""

    @property
    def stages(self) -> Sequence[Stage]:
        return Stage(self.select, self.process), *self.then
