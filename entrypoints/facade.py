"""The library's front door."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any, Self

from meterbook.application.backups import Backup
from meterbook.application.billing.explain import Explanation, explain
from meterbook.application.file_billing.compare import Comparison
from meterbook.application.file_billing.service import BillRun
from meterbook.application.progress import Progress
from meterbook.domain.errors import InputError
from meterbook.entrypoints.calls import Calls
from meterbook.entrypoints.container import Container, assemble

if TYPE_CHECKING:
    from sqlalchemy import Engine

    from meterbook.application.feeds.service import FeedService
    from meterbook.application.feeds.transactions import TransactionService

_PORTS = (
    "store",
    "meter_file_reader",
    "feed_file_reader",
    "tariff_reader",
    "readings_writer",
    "batch_file_writer",
    "executor",
    "invoice_renderer",
    "webhooks",
)


class Meterbook:
    """One store and the services on it. Get one from `Meterbook.open`; threads may share it."""

    def __init__(self, container: Container) -> None:
        self._container = container
        self._calls = calls = Calls(
            container.store_file(), lambda: container.log().damage().warnings
        )
        calls.of(self)
        self.config = calls.of(container.config())
        self.seeders = calls.of(container.seeders())
        self.outbox = calls.of(container.outbox())
        self.batch = calls.of(container.batch())
        self.hooks = calls.of(container.hook_service())
        self.readings = calls.of(container.readings())
        self.series = calls.of(container.series())
        self.usage = calls.of(container.usage())
        self.rates = calls.of(container.rates())
        self.billing = calls.of(container.billing())
        self.accounts = calls.of(container.accounts())
        self.charges = calls.of(container.charges())
        self.records = calls.of(container.records())
        self.specifications = calls.of(container.specifications())
        self.keys = calls.of(container.keys())
        self.budgets = calls.of(container.budgets())
        self.ledger = calls.of(container.ledger())
        self.processes = calls.of(container.processes())
        self.todos = calls.of(container.todos())
        self.audit = calls.of(container.audit())

    @cached_property
    def feeds(self) -> "FeedService":
        return self._calls.of(self._container.feeds())

    @cached_property
    def transactions(self) -> "TransactionService":
        return self._calls.of(self._container.transactions())

    @classmethod
    def open(
        cls,
        db: "str | PathLike[str] | Engine" = "meterbook.db",
        *,
        actor: str = "library",
        clock: Callable[[], datetime] | None = None,
        progress: Progress | None = None,
        outbox: str | PathLike[str] | None = None,
        rate_files: str | PathLike[str] | None = None,
        callback_networks: Sequence[str] = (),
        cluster: str | None = None,
        ports: Mapping[str, Any] | None = None,
    ) -> Self:
        """Open a store, and create or migrate it if need be.

        `db` is a path, a SQLAlchemy URL, ":memory:" or the host's own Engine. Every event records
        `actor`. Notices that go as files go into the folder `outbox`. Rate forms may read and
        write files in the folder `rate_files`, and nowhere else. Webhooks go only to public
        addresses, and to those in `callback_networks`. Batches run on the Dask scheduler at
        `cluster`. `ports` replaces adapters by name.
        """
        if unknown := set(ports or ()) - set(_PORTS):
            raise InputError(f"there is no port {min(unknown)!r}. The ports: {', '.join(_PORTS)}")
        container = assemble(
            target=db,
            actor=actor,
            clock=clock,
            watcher=progress,
            outbox_folder=outbox,
            rate_files=rate_files,
            callback_networks=callback_networks,
            cluster=cluster,
            has_store=True,
            has_ports=bool(ports),
            **ports or {},
        )
        book = cls(container)
        try:
            container.log()
        except BaseException:
            book.close()
            raise
        return book

    def bill(
        self,
        files: Any,
        tariff: str | PathLike[str],
        *,
        currency: str | None = None,
        business_date: date | None = None,
        series: Mapping[str, Any] | None = None,
        **options: Any,
    ) -> BillRun:
        """Record meter files and bill their calendar months. Running it again changes nothing.

        `files` is a list of paths, data frames or mappings of column name to array. `options`
        settle what a file leaves open, such as `timezone` and `meter`. `series` maps names to
        files of prices, which are recorded too.
        """
        options["series"] = series
        return self._container.file_billing().bill(files, tariff, currency, business_date, options)

    def compare(
        self,
        files: Any,
        tariffs: Sequence[str | PathLike[str]],
        *,
        currency: str | None = None,
        series: Mapping[str, Any] | None = None,
        **options: Any,
    ) -> Comparison:
        """Price the same usage under each tariff. Nothing is stored."""
        options["series"] = series
        return self._container.comparing().compare(files, tariffs, currency, options)

    def explain(self, bill: str) -> Explanation:
        """Lead each line back to its rate form line, and to its readings or transactions."""
        return explain(self._container.commands(), bill)

    def backup(self, file: str | PathLike[str], *, rescue: bool = False) -> Backup:
        """Copy the store, as it stands at one moment, into a new file. Others may go on writing.

        A damaged store is refused. With `rescue` it is copied, and `issues` names the damage.
        """
        return self._container.backups().back_up(file, rescue)

    def restore(self, file: str | PathLike[str], *, rescue: bool = False) -> Backup:
        """Fill an empty store from a backup, which may be of the other kind of database.

        A damaged one is taken only with `rescue`.
        """
        return self._container.backups().restore(file, rescue)

    def close(self) -> None:
        """Release the store's connections. A host's own Engine is left open."""
        self._container.shutdown_resources()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
