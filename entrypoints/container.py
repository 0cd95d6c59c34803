"""Wires ports to adapters. Each book has a container of its own, and shares nothing."""

import atexit
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from os import PathLike, fspath
from pathlib import Path
from threading import Lock
from typing import TYPE_CHECKING, Any

from dependency_injector import containers, providers

from meterbook.adapters.files.configuration.holidays import public_holidays
from meterbook.adapters.files.configuration.reader import read_configuration
from meterbook.adapters.files.configuration.writer import write_configuration
from meterbook.adapters.files.csv_output import write_table
from meterbook.adapters.files.meters.layout_file import write_layout
from meterbook.adapters.files.meters.reader import read_meter_file
from meterbook.adapters.files.protected import is_same_file
from meterbook.adapters.files.rate_folder import RateFolder
from meterbook.adapters.files.readings_output import write_readings
from meterbook.adapters.files.resources import read_resource_file
from meterbook.adapters.files.tariffs.reader import read_tariff_file
from meterbook.adapters.messaging.folder import OutboxFolder
from meterbook.adapters.messaging.webhooks import HttpWebhooks
from meterbook.adapters.store import location
from meterbook.application.access.keys import KeyService
from meterbook.application.areas import CATALOG
from meterbook.application.audit.replaying import SuspectFinder
from meterbook.application.audit.service import AuditService
from meterbook.application.backups import BackupService
from meterbook.application.batches.chunks import Chunk, ChunkOutcome, perform
from meterbook.application.batches.codes import every, named
from meterbook.application.batches.executors import InProcess
from meterbook.application.batches.runner import BatchRunner
from meterbook.application.batches.service import BatchService
from meterbook.application.billing.budgets import BudgetService
from meterbook.application.billing.charges import ChargeService
from meterbook.application.billing.invoice import Invoice, InvoiceFormat
from meterbook.application.billing.moves import AccountsAndMoves
from meterbook.application.billing.service import BillingService
from meterbook.application.commands.callers import Callers
from meterbook.application.commands.log import EventLog
from meterbook.application.commands.runner import CommandRunner
from meterbook.application.configuration.service import ConfigService
from meterbook.application.file_billing.compare import Comparing
from meterbook.application.file_billing.service import FileBilling
from meterbook.application.hooks import Hooks, HookService
from meterbook.application.ledger.general_ledger import LedgerService
from meterbook.application.outbox.service import OutboxService
from meterbook.application.ports.store import Store
from meterbook.application.ports.webhooks import Webhooks
from meterbook.application.prices.service import SeriesService
from meterbook.application.progress import unwatched
from meterbook.application.rate_forms.service import RatesService
from meterbook.application.rating.processes import ProcessService
from meterbook.application.readings.service import ReadingsService
from meterbook.application.records.service import RecordService, SpecificationService
from meterbook.application.todos import ToDoService
from meterbook.application.usage.service import SeederService, UsageService
from meterbook.domain.engine import VERSION
from meterbook.domain.errors import InputError
from meterbook.domain.feeds.source import FeedLayout
from meterbook.entrypoints import workers

if TYPE_CHECKING:
    from meterbook.adapters.store.database import Target
    from meterbook.application.feeds.service import FeedService
    from meterbook.application.feeds.transactions import TransactionService
    from meterbook.application.ports.feed_files import FeedFile, FeedSource
    from meterbook.domain.metering.prices import PriceFile


def _now() -> datetime:
    """In the machine's zone, which is the book's unless that names its own."""
    return datetime.now(UTC).astimezone()


def _sql_store(target: "Target") -> Iterator[Store]:
    # Commands that need no store do not pay for importing SQLAlchemy.
    from meterbook.adapters.store.sql_store import SqlStore

    store = SqlStore(target, CATALOG.read_models)
    yield store
    store.close()


def _render_invoice(invoice: Invoice, format: InvoiceFormat) -> bytes:
    from meterbook.adapters.invoices.render import render_invoice

    return render_invoice(invoice, format)


def _read_price_file(*given: Any) -> "list[PriceFile]":
    from meterbook.adapters.files.prices.reader import read_price_file

    return read_price_file(*given)


# Feeds need polars, which is loaded only once they are asked for.
def _read_feed_file(source: "FeedSource", layout: FeedLayout) -> "FeedFile":
    from meterbook.adapters.files.feeds.reader import read_feed_file

    return read_feed_file(source, layout)


def _feeds(*needs: Any) -> "FeedService":
    from meterbook.application.feeds.service import FeedService

    return FeedService(*needs)


def _transactions(commands: CommandRunner) -> "TransactionService":
    from meterbook.application.feeds.transactions import TransactionService

    return TransactionService(commands)


def _is_store(store_file: Path | None, file: Path) -> bool:
    return store_file is not None and is_same_file(file, store_file)


def _address(target: "Target") -> str | None:
    """What another process can open it by."""
    if not isinstance(target, str | PathLike) or ":memory:" in (name := fspath(target)):
        return None
    if "://" not in name:
        return str(Path(name).absolute())
    return None if name.endswith("://") else name


def _hooks(
    folder: OutboxFolder, rate_files: str | PathLike[str] | None, webhooks: Webhooks
) -> Hooks:
    hooks = Hooks(webhooks)
    HookService(hooks).transport("file", folder.deliver)
    if rate_files:
        files = RateFolder(rate_files)
        hooks.registered |= {("transport", "files"): files.write, ("file_reader", ""): files.read}
    return hooks


@contextmanager
def _scratch_commands(**like_the_book: Any) -> Iterator[CommandRunner]:
    container = assemble(target=":memory:", **like_the_book)
    try:
        yield container.commands()
    finally:
        container.shutdown_resources()


class Container(containers.DeclarativeContainer):
    target = providers.Object("meterbook.db")
    actor = providers.Object("library")
    outbox_folder = providers.Object("meterbook-outbox")
    rate_files = providers.Object("")
    callback_networks = providers.Object(())
    cluster = providers.Object("")
    has_ports = providers.Object(False)

    clock = providers.Object(_now)
    watcher = providers.Object(unwatched)
    callers = providers.ThreadSafeSingleton(Callers, actor, watcher)
    progress = callers.provided.progress
    meter_file_reader = providers.Object(read_meter_file)
    feed_file_reader = providers.Object(_read_feed_file)
    price_file_reader = providers.Object(_read_price_file)
    tariff_reader = providers.Object(read_tariff_file)
    configuration_reader = providers.Object(read_configuration)
    readings_writer = providers.Object(write_readings)
    invoice_renderer = providers.Object(_render_invoice)
    store = providers.Resource(_sql_store, target)
    has_store = providers.Callable(location.has_store, target)
    store_file = providers.Singleton(location.file_of, target)
    folder = providers.Singleton(OutboxFolder, outbox_folder)
    batch_file_writer = folder.provided.write_batch
    executor = providers.Factory(InProcess)
    webhooks = providers.Singleton(HttpWebhooks, callback_networks)
    hooks = providers.Singleton(_hooks, folder, rate_files, webhooks)
    scratch = providers.Callable(_scratch_commands, hooks=hooks, clock=clock, actor=actor)

    # A plain argument would be copied, and the store knows read models by their identity.
    catalog = providers.Object(CATALOG)
    suspects = providers.Factory(SuspectFinder, hooks, clock)
    log = providers.ThreadSafeSingleton(EventLog, store, catalog, suspects)
    commands = providers.Factory(
        CommandRunner, log.provider, catalog, hooks, clock, callers, has_store.provider
    )

    file_billing = providers.Factory(
        FileBilling, commands, meter_file_reader, tariff_reader, progress, price_file_reader
    )
    series = providers.Factory(SeriesService, commands, price_file_reader)
    readings = providers.Factory(
        ReadingsService, commands, meter_file_reader, readings_writer, progress, write_layout
    )
    usage = providers.Factory(UsageService, commands)
    seeders = providers.Factory(SeederService, commands)
    outbox = providers.Factory(OutboxService, commands)
    address = providers.Callable(_address, target)
    book = providers.Callable(
        workers.book_address, address, has_ports, outbox_folder, rate_files, callback_networks
    )
    worker_processes = providers.Resource(
        workers.workers, book.provider, cluster, hooks, providers.Callable(lambda: work_on)
    )
    runner = providers.Factory(BatchRunner, commands, executor, worker_processes, progress)
    batch = providers.Factory(BatchService, commands, runner, batch_file_writer, has_store.provider)
    config = providers.Factory(
        ConfigService,
        commands,
        scratch.provider,
        has_store.provider,
        configuration_reader,
        write_configuration,
        public_holidays,
        runner,
    )
    hook_service = providers.Factory(HookService, hooks)
    rates = providers.Factory(
        RatesService, commands, scratch.provider, has_store.provider, tariff_reader
    )
    processes = providers.Factory(ProcessService, commands)
    billing = providers.Factory(BillingService, commands, runner, invoice_renderer)
    comparing = providers.Factory(
        Comparing,
        commands,
        scratch.provider,
        has_store.provider,
        meter_file_reader,
        tariff_reader,
        progress,
        price_file_reader,
    )
    feeds = providers.Factory(
        _feeds, commands, runner, feed_file_reader, has_store.provider, progress
    )
    transactions = providers.Factory(_transactions, commands)
    records = providers.Factory(RecordService, commands, read_resource_file, batch, runner)
    specifications = providers.Factory(SpecificationService, commands, read_resource_file)
    keys = providers.Factory(KeyService, commands)
    charges = providers.Factory(ChargeService, commands)
    budgets = providers.Factory(BudgetService, commands)
    ledger = providers.Factory(LedgerService, commands, write_table)
    accounts = providers.Factory(AccountsAndMoves, commands)
    todos = providers.Factory(ToDoService, commands)
    is_store = providers.Callable(_is_store, store_file)
    backups = providers.Factory(
        BackupService, commands, store.provider, has_store.provider, is_store.provider
    )
    audit = providers.Factory(AuditService, commands, progress)


def assemble(**given: Any) -> Container:
    """A container in which the given objects, unless None, take the place of the defaults."""
    return Container(
        **{name: providers.Object(each) for name, each in given.items() if each is not None}
    )


_OPEN: dict[workers.BookAddress, Container] = {}


_OPEN_LOCK = Lock()


def work_on(book: workers.BookAddress, chunk: Chunk) -> ChunkOutcome | None:
    """Runs in the worker."""
    if book.version != VERSION:
        raise InputError(f"a worker has Meterbook {VERSION}, and this is {book.version}")
    container = _container(book)
    commands = container.commands()
    commands.clock = lambda: chunk.at
    batch = named(chunk.call.code, every(commands, container.batch_file_writer(), lambda: True))
    return perform(commands, batch, chunk)


def _container(book: workers.BookAddress) -> Container:
    """A cluster's worker serves one run after another, and keeps their stores open."""
    with _OPEN_LOCK:
        if book not in _OPEN:
            given = {name: each for name, each in vars(book).items() if name != "version"}
            container = assemble(**given, has_store=True)
            container.log()
            atexit.register(container.shutdown_resources)
            _OPEN[book] = container
        return _OPEN[book]
