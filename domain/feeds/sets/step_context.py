"""What a step of a cycle has besides its chunk."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import polars as pl

from meterbook.domain.errors import RefusedError
from meterbook.domain.feeds.hook_points import FeedHooks, HookPoint
from meterbook.domain.feeds.sets.chunk_state import ChunkState
from meterbook.domain.feeds.sets.directory import Directory
from meterbook.domain.feeds.sets.frames import beside, failing
from meterbook.domain.feeds.sets.singles import Fields, questions
from meterbook.domain.pricing.charges import Rater


@dataclass(frozen=True)
class StepContext:
    cycle: str
    directory: Directory
    hooks: FeedHooks
    rate: Rater

    def with_holders(self, legs: pl.DataFrame) -> pl.DataFrame:
        """With the currency, zone and division of each leg's account."""
        return beside(
            legs, self.directory.by_account(legs["account"], "currency", "zone", "division")
        )

    def answers(self, point: HookPoint, statuses: ChunkState, legs: pl.DataFrame) -> Iterator[Any]:
        """What the hook of each leg's `division` says. One that fails raises RefusedError."""
        for fields, question in questions(statuses, legs):
            yield self.hooks.ask(point, fields["division"], question)

    def hooked(
        self,
        point: HookPoint,
        statuses: ChunkState,
        legs: pl.DataFrame,
        revise: Callable[[Fields, Any], Fields],
        adds: Any = None,
    ) -> pl.DataFrame:
        """Let a hook revise each sound leg, or fail it. New columns have the type `adds`."""
        if not self.hooks.has(point):
            return legs
        revised = []
        schema: dict[str, Any] = {**legs.schema, "refusal": pl.String}
        for fields, question in questions(statuses, legs):
            try:
                told = (
                    None if fields["cause"] else self.hooks.ask(point, fields["division"], question)
                )
                revised.append({**fields, **(revise(fields, told) if told else {})})
            except RefusedError as error:
                revised.append({**fields, "refusal": str(error)})
            schema |= dict.fromkeys(revised[-1].keys() - schema.keys(), adds)
        refusal = pl.col("refusal")
        found = pl.DataFrame(revised, schema)
        return failing(found, refusal.is_not_null(), "hook_failed", refusal).drop("refusal")
