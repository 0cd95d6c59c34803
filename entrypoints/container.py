"""Wires ports to adapters. Each book has a container of its own, and shares nothing."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

from dependency_injector import containers, providers

from meterbook.adapters.files.meters.reader import read_meter_file
from meterbook.adapters.files.readings_output import write_readings
from meterbook.adapters.files.tariffs.reader import read_tariff_file
from meterbook.application.audit.service import AuditService
from meterbook.application.billing.accounts import AccountsService
from meterbook.application.billing.from_files import FileBilling
from meterbook.application.billing.service import BillingService
from meterbook.application.catalog import AGGREGATES, POLICIES, READ_MODELS
from meterbook.application.journal.journal import Journal
from meterbook.application.journal.log import EventLog
from meterbook.application.journal.ports import Store
from meterbook.application.progress import unwatched
from meterbook.application.rates import RatesService
from meterbook.application.readings.service import ReadingsService
from meterbook.application.todos import ToDoService
from meterbook.application.usage.service import UsageService

if TYPE_CHECKING:
    from meterbook.adapters.store.database import Target


def _now() -> datetime:
    return datetime.now(UTC)


def _sql_store(target: "Target") -> Iterator[Store]:
    # Commands that need no store do not pay for importing SQLAlchemy.
    from meterbook.adapters.store.sql_store import SqlStore

    store = SqlStore(target, READ_MODELS)
    yield store
    store.close()


@contextmanager
def _scratch_journal() -> Iterator[Journal]:
    container = assemble(target=":memory:")
    try:
        yield container.journal()
    finally:
        container.shutdown_resources()


class Container(containers.DeclarativeContainer):
    target = providers.Object("meterbook.db")
    actor = providers.Object("library")

    clock = providers.Object(_now)
    progress = providers.Object(unwatched)
    meter_file_reader = providers.Object(read_meter_file)
    tariff_reader = providers.Object(read_tariff_file)
    readings_writer = providers.Object(write_readings)
    store = providers.Resource(_sql_store, target)

    # A plain argument would be copied, and the store knows read models by their identity.
    log = providers.ThreadSafeSingleton(EventLog, store, AGGREGATES, providers.Object(READ_MODELS))
    journal = providers.Factory(Journal, log.provider, POLICIES, clock, actor)

    file_billing = providers.Factory(
        FileBilling, journal, _scratch_journal, meter_file_reader, tariff_reader, progress
    )
    readings = providers.Factory(
        ReadingsService, journal, meter_file_reader, readings_writer, progress
    )
    usage = providers.Factory(UsageService, journal)
    rates = providers.Factory(RatesService, tariff_reader, clock)
    billing = providers.Factory(BillingService, journal)
    accounts = providers.Factory(AccountsService, journal)
    todos = providers.Factory(ToDoService, journal)
    audit = providers.Factory(AuditService, journal, progress)


def assemble(**given: Any) -> Container:
    """A container in which the given objects, unless None, take the place of the defaults."""
    return Container(
        **{name: providers.Object(each) for name, each in given.items() if each is not None}
    )
