"""What an audit reports."""

from typing import Literal

from meterbook.domain.values.value import Value

Kind = Literal["log", "blob", "read_model", "calculation", "engine", "ledger", "seal"]


class Difference(Value):
    kind: Kind
    """`engine` is a calculation that differs and was recorded by another version of Meterbook."""
    subject: str
    message: str


class Verification(Value):
    ok: bool
    events: int
    bills: int
    differences: tuple[Difference, ...]
