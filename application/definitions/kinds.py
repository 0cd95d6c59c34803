"""Every kind of definition, and the few that are there without being configured."""

from collections.abc import Mapping

from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.domain.billing.agreement import (
    DEFAULT_ISSUER,
    Account,
    AgreementType,
    Issuer,
    ServiceAgreement,
    built_in_types,
)
from meterbook.domain.billing.customer import Customer, Division, PriceList
from meterbook.domain.billing.cycle import BillCycle
from meterbook.domain.billing.taxes import Tax
from meterbook.domain.calendars import HolidayCalendar, SeasonSchedule, TimeOfUseCalendar
from meterbook.domain.definition import Definition
from meterbook.domain.factor import Factor
from meterbook.domain.feeds.rule import TransactionRule
from meterbook.domain.feeds.source import TransactionSource
from meterbook.domain.metering.cycle import MeasurementCycle
from meterbook.domain.metering.site import ComponentType, Device, ServicePoint
from meterbook.domain.metering.validation import DEFAULT_PROFILE, ValidationProfile
from meterbook.domain.pricing.exchange import ExchangeRate
from meterbook.domain.pricing.price import PostProcessingPrice, Price
from meterbook.domain.pricing.product import Product
from meterbook.domain.pricing.schedule import AggregationSchedule
from meterbook.domain.rating.rate import Rate
from meterbook.domain.rating.tables import ContractTerms, QueryList, Table
from meterbook.domain.records.record_type import RecordType
from meterbook.domain.settings import Settings
from meterbook.domain.todo import ToDoRole, ToDoType
from meterbook.domain.usage.provider import BILLING, ProcessingMethod, ServiceProvider
from meterbook.domain.usage.rules import STANDARD_GROUP, StandardRule, UsageGroup
from meterbook.domain.usage.subscription import SubscriptionType, UsageSubscription

KINDS: Mapping[str, type[Definition]] = {
    "taxes" if kind is Tax else f"{kind.KIND}s": kind
    for kind in (
        Settings,
        ToDoRole,
        ToDoType,
        Factor,
        HolidayCalendar,
        SeasonSchedule,
        TimeOfUseCalendar,
        Table,
        QueryList,
        ContractTerms,
        ValidationProfile,
        ComponentType,
        MeasurementCycle,
        UsageGroup,
        ServiceProvider,
        SubscriptionType,
        Rate,
        Tax,
        Issuer,
        BillCycle,
        AgreementType,
        Device,
        ServicePoint,
        UsageSubscription,
        PriceList,
        Division,
        Customer,
        Account,
        ServiceAgreement,
        TransactionSource,
        Product,
        TransactionRule,
        AggregationSchedule,
        ExchangeRate,
        Price,
        PostProcessingPrice,
        RecordType,
    )
}
"""By the name of their section in a configuration file."""


def built_ins() -> list[Definition]:
    return [
        ValidationProfile(id=DEFAULT_PROFILE),
        UsageGroup(id=STANDARD_GROUP, rules=(StandardRule(),)),
        ServiceProvider(id=BILLING, processing_methods=(ProcessingMethod(role="creation"),)),
        Issuer(id=DEFAULT_ISSUER),
        *built_in_types(),
    ]


def define_built_ins(work: UnitOfWork) -> None:
    """They are recorded like any other, so that a later release's defaults change no replay."""
    missing = built_ins()
    work.preload(each.stream(each.id) for each in missing)
    for definition in missing:
        if not work.config.find(type(definition), definition.id):
            work.config.define(definition)
