"""The fields of master data that say who a person is. The log does not hold them."""

from collections.abc import Mapping
from typing import Any

from meterbook.domain.aggregate import Aggregate
from meterbook.domain.billing.agreement import Account
from meterbook.domain.billing.customer import Customer
from meterbook.domain.definition import Configured
from meterbook.domain.metering.site import ServicePoint

PERSONAL: Mapping[str, tuple[str, ...]] = {
    Account.KIND: ("name", "address", "email", "tax_id", "buyer_reference"),
    Customer.KIND: ("name",),
    ServicePoint.KIND: ("address",),
}


def is_personal(aggregate: Aggregate[Any]) -> bool:
    if not isinstance(aggregate, Configured):
        return False
    return any(aggregate.state.body.get(name) for name in PERSONAL.get(aggregate.state.kind, ()))
