"""Master data: how usage records of one type are guided and rated."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from meterbook.domain.billing.agreement import AgreementType, RateAssignment
from meterbook.domain.definition import Definition, Reference
from meterbook.domain.rating.rate import Rate
from meterbook.domain.values.effective import Succession
from meterbook.domain.values.identity import Key
from meterbook.domain.values.number import ZERO, Setting
from meterbook.domain.values.value import Several, listed


class RecordType(Definition):
    """Its id is the records' `type`."""

    KIND = "usage_record_type"

    description: str | None = None
    product: Key | None = None
    """By default, its id."""
    specification: Key | None = None
    """Records must fit it, beside any that they name."""
    party_roles: Several[Key] = ("billingAccount", "account", "payer", "customer", "subscriber")
    """The related party with the first of these roles that the record has is the one who pays."""
    agreement_type: Key | None = None
    """Picks among an account's agreements."""
    rates: Annotated[Succession[RateAssignment], listed("rate")] = ()
    """Without any, its product's price counts, and without that the agreement's rates."""
    tax_percent: Annotated[Setting, Field(ge=0, le=1000)] = ZERO

    def references(self) -> Iterator[Reference]:
        if self.agreement_type:
            yield AgreementType, self.agreement_type
        yield from ((Rate, each.rate) for each in self.rates)
