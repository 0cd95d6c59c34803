"""The fields of master data that say who a person is. The log does not hold them."""

from collections.abc import Mapping

from meterbook.domain.billing.agreement import Account
from meterbook.domain.billing.customer import Customer
from meterbook.domain.metering.site import ServicePoint

PERSONAL: Mapping[str, tuple[str, ...]] = {
    Account.KIND: ("name", "address", "email", "tax_id", "buyer_reference"),
    Customer.KIND: ("name",),
    ServicePoint.KIND: ("address",),
}
