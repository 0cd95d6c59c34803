"""Master data: where feeds come from, and how their files are laid out."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from meterbook.domain.billing.customer import Division
from meterbook.domain.definition import Definition, Reference
from meterbook.domain.values.identity import Key
from meterbook.domain.values.value import Value

FeedFormat = Literal["csv", "jsonl", "parquet", "camt", "bai2", "nacha", "mt940", "ofx"]
"""`csv` is any delimited text, or a workbook. `mt940` takes in MT942, and `ofx` QFX."""
TransactionField = Literal[
    "id", "date", "account", "type", "amount", "direction", "currency", "volume", "division",
    "debit", "credit", "status", "balance",
]  # fmt: skip
"""The last four are columns of a table that help to read the others."""


class FeedLayout(Value):
    """Settles what a file leaves open."""

    format: FeedFormat | None = None
    """By default it is told from the content."""
    columns: dict[TransactionField, str] = Field(default_factory=dict)
    """The heading, or the attribute of a bank format, that holds a field.

    A table's column may be given by its number. `none` says that no column holds the field.
    """
    defaults: dict[TransactionField, str] = Field(default_factory=dict)
    """The value of a field that the file lacks or leaves blank."""
    implied_decimals: Annotated[int, Field(ge=0, le=6)] = 0
    """2 for amounts that a table writes in cents."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal_mark: Literal[".", ","] | None = None
    separator: str | None = None
    encoding: str | None = None
    sheet: str | None = None


class TransactionSource(Definition, FeedLayout):
    """A system that sends feeds. One that is not configured has the defaults."""

    KIND = "transaction_source"

    description: str | None = None
    division: Key | None = None
    """Of its transactions that name none. By default it is their account's."""

    def references(self) -> Iterator[Reference]:
        if self.division:
            yield Division, self.division
