"""Master data: rates."""

from typing import Annotated

from pydantic import Field

from meterbook.domain.definition import Definition
from meterbook.domain.values.effective import Effective, Succession
from meterbook.domain.values.value import listed


class RateVersion(Effective):
    source: str
    """The text of the rate form."""
    riders: dict[str, str] = Field(default_factory=dict)
    """The text of the forms that lay beside its file and that it names, by upper-case name."""


class Rate(Definition):
    KIND = "rate"

    name: str | None = None
    versions: Annotated[Succession[RateVersion], Field(min_length=1), listed("source")]

    @property
    def title(self) -> str:
        return self.name or self.id
