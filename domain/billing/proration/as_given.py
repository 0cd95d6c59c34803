"""Rates a period without cutting its usage."""

from meterbook.domain.billing.cutting import UsageParts
from meterbook.domain.billing.proration.parts import Forms, Rated, rated_in_turn

BY_ITSELF = "The rate prorates itself."


def as_given(forms: Forms, usage: UsageParts | None) -> Rated:
    """A form that prorates itself gets all of the usage, and its part of the period."""
    parts = rated_in_turn(forms)
    notes = [BY_ITSELF] if usage and len(forms) > 1 else []
    return Rated(usage.whole.determinants if usage else (), parts, notes=notes)
