"""Master data: rates."""

from typing import Annotated

from pydantic import Field

from meterbook.domain.definition import Definition
from meterbook.domain.values.effective import Effective, Succession
from meterbook.domain.values.value import listed


class RateVersion(Effective):
    source: str
    """The text of the rate form."""


class Rate(Definition):
    KIND = "rate"

    name: str | None = None
    versions: Annotated[Succession[RateVersion], Field(min_length=1), listed("source")]

    @property
    def title(self) -> str:
        return self.name or self.id
