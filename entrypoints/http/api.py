"""The routes under /api/v1, each a method of the facade."""

from collections.abc import Iterator
from functools import partial

from meterbook.application.access.tasks import Tasks
from meterbook.application.billing.invoice import InvoiceFormat
from meterbook.application.configuration.files import ListOptions
from meterbook.application.file_billing.options import BillOptions
from meterbook.application.ports.meter_files import ReadOptions
from meterbook.application.ports.price_files import PriceOptions
from meterbook.application.ports.tariff_files import TariffOptions
from meterbook.domain.api_key import AccessRole
from meterbook.domain.engine import VERSION
from meterbook.domain.feeds.source import FeedLayout
from meterbook.domain.values.value import Value
from meterbook.entrypoints.arguments import from_query, query_model_of
from meterbook.entrypoints.facade import Meterbook
from meterbook.entrypoints.http import etags
from meterbook.entrypoints.http.binding import ATTACHMENTS, BINARY, PREFIX, Binding, Route
from meterbook.entrypoints.http.operation import JSON, HttpCall, Operation, Reply

READER, OPERATOR, APPROVER, ADMIN = AccessRole
_CSV = "text/csv"
INVOICES = {
    "html": "text/html",
    **dict.fromkeys(("pdf", "facturx"), "application/pdf"),
    **dict.fromkeys(("cii", "ubl", "camt086"), "application/xml"),
}
_INVOICE_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def operations(book: Meterbook, tasks: Tasks) -> Iterator[Operation]:
    routes = (
        *_metering(book),
        *_feeds(book),
        *_billing(book),
        *_money(book),
        *_running(book, tasks),
    )
    yield from (Binding(each, tasks).operation(book) for each in routes)
    yield _invoice(book)
    yield Operation(
        "GET",
        f"{PREFIX}/",
        READER,
        _index,
        "getIndex",
        "The version, and who calls.",
        {200: {JSON: Index}},
    )


def _metering(book: Meterbook) -> Iterator[Route]:
    readings, usage, seeders, rates = book.readings, book.usage, book.seeders, book.rates
    yield Route("GET /readings", READER, readings.list)
    yield Route("POST /readings", OPERATOR, readings.import_, files=("files",), options=ReadOptions)
    yield Route(
        "POST /readings/inspect",
        READER,
        readings.inspect,
        files=("file",),
        options=ReadOptions,
        without=("save_layout",),
    )
    yield Route("POST /readings/add", OPERATOR, readings.add)
    yield Route("POST /readings/withdraw", OPERATOR, readings.withdraw)
    yield Route("GET /readings/export", READER, readings.export, writes=("to", _CSV))
    yield Route("GET /series", READER, book.series.list)
    yield Route("GET /series/{name}", READER, book.series.show)
    yield Route(
        "POST /series/{name}", OPERATOR, book.series.import_, files=("files",), options=PriceOptions
    )
    yield Route("POST /usage-requests", OPERATOR, usage.request)
    yield Route("GET /usage", READER, usage.list)
    yield Route("GET /usage/{usage}", READER, usage.show, etags.usage)
    yield Route("POST /usage/{usage}/approve", APPROVER, usage.approve, etags.usage)
    yield Route("POST /usage/{usage}/recalculate", OPERATOR, usage.recalculate, etags.usage)
    yield Route("POST /usage/{usage}/discard", OPERATOR, usage.discard, etags.usage)
    yield Route("POST /usage/{usage}/correct", OPERATOR, usage.correct, etags.usage)
    yield Route("GET /seeders", READER, seeders.list)
    yield Route("GET /seeders/{seeder}", READER, seeders.show, etags.plain)
    yield Route("POST /seeders/{seeder}/reprocess", OPERATOR, seeders.reprocess, etags.plain)
    yield Route("POST /seeders/{seeder}/discard", OPERATOR, seeders.discard, etags.plain)
    yield Route("GET /rates/functions", READER, rates.functions)
    yield Route("POST /rates/check", READER, rates.check, files=("form", ATTACHMENTS))
    yield Route("POST /rates/run", OPERATOR, rates.run, files=("form", ATTACHMENTS))
    yield Route(
        "POST /rates/import", READER, rates.import_, files=("tariff",), options=TariffOptions
    )


def _feeds(book: Meterbook) -> Iterator[Route]:
    feeds, records, long = book.feeds, book.records, partial(Route, is_long=True)
    yield Route("GET /feeds", READER, feeds.list)
    yield Route("POST /feeds", OPERATOR, feeds.upload, files=("file",), options=FeedLayout)
    yield Route("POST /feeds/inspect", READER, feeds.inspect, files=("file",), options=FeedLayout)
    yield long("POST /feeds/aggregate", OPERATOR, feeds.aggregate)
    yield long("POST /feeds/rollback", OPERATOR, feeds.rollback)
    yield long("POST /feeds/disaggregate", OPERATOR, feeds.disaggregate)
    yield Route("GET /disaggregation-requests", READER, feeds.requests)
    yield Route("GET /feeds/{feed}", READER, feeds.show, etags.plain)
    yield long("POST /feeds/{feed}/cancel", OPERATOR, feeds.cancel, etags.plain, check=feeds.show)
    yield Route("GET /transactions", READER, book.transactions.list)
    yield Route("GET /transactions/{transaction}", READER, book.transactions.show)
    yield Route("GET /records", READER, records.list)
    yield Route("GET /records/{record}", READER, records.show, etags.record)
    yield Route("POST /records/{record}/recycle", OPERATOR, records.recycle, etags.record)
    yield Route(
        "POST /records/{record}/rerate", OPERATOR, records.rerate, etags.record, without=("bill",)
    )
    yield Route(
        "POST /bills/{bill}/rerate-records",
        OPERATOR,
        records.rerate,
        etags.bill,
        without=("record",),
    )
    yield Route("POST /rejected-records/recycle", OPERATOR, records.recycle, without=("record",))
    yield long("POST /waiting-records/rate", OPERATOR, records.rate)
    yield Route("GET /specifications", READER, book.specifications.list)


def _billing(book: Meterbook) -> Iterator[Route]:
    billing, charges = book.billing, book.charges
    metered = partial(Route, options=BillOptions, is_long=True)
    yield metered("POST /bill", OPERATOR, book.bill, files=("files", "tariff", ATTACHMENTS))
    yield metered("POST /compare", OPERATOR, book.compare, files=("files", "tariffs", ATTACHMENTS))
    yield Route("POST /billing/run", OPERATOR, billing.run, is_long=True)
    yield Route(
        "POST /billing/complete", APPROVER, billing.complete, is_long=True, without=("bill",)
    )
    yield Route("GET /billing/unbilled", READER, billing.unbilled)
    yield Route("GET /accounts/{account}/running-bill", READER, billing.preview)
    yield Route("GET /credit-notes", READER, billing.credit_notes, command="billing credit-notes")
    # A caller from afar names no path and no mail server.
    sending = partial(Route, role=OPERATOR, method=billing.send, is_long=True)
    yield sending("POST /billing/send", without=("to", "smtp", "bill", "again", "credit_note"))
    yield sending("POST /bills/{bill}/send", without=("to", "smtp", "since", "only"))
    yield Route(
        "POST /bills/{bill}/mark-sent", OPERATOR, billing.mark_sent, command="billing mark-sent"
    )
    yield Route("GET /billing/sent", READER, billing.sent)
    yield Route("GET /bills", READER, billing.list)
    yield Route("GET /bills/{bill}", READER, billing.show, etags.bill)
    yield Route("GET /bills/{bill}/explanation", READER, book.explain)
    yield Route(
        "POST /bills/{bill}/complete", APPROVER, billing.complete, etags.bill, without=("account",)
    )
    yield Route("POST /bills/{bill}/cancel", APPROVER, billing.cancel, etags.bill)
    yield Route(
        "POST /bills/{bill}/rebill", APPROVER, billing.rebill, etags.bill, without=("outdated",)
    )
    yield Route("POST /outdated-bills/review", OPERATOR, billing.outdated)
    yield Route(
        "POST /outdated-bills/rebill", APPROVER, billing.rebill, is_long=True, without=("bill",)
    )
    yield Route("POST /service-points/{point}/move", APPROVER, book.accounts.move)
    yield Route("GET /charges", READER, charges.list)
    yield Route("POST /charges", OPERATOR, charges.add)
    yield Route("GET /charges/{charge}", READER, charges.show, etags.charge)
    yield Route("POST /charges/{charge}/cancel", OPERATOR, charges.cancel, etags.charge)


def _money(book: Meterbook) -> Iterator[Route]:
    accounts, budgets, export = book.accounts, book.budgets, book.ledger.export
    yield Route("GET /accounts", READER, accounts.list)
    yield Route("GET /accounts/{account}", READER, accounts.show, etags.account)
    yield Route("GET /accounts/{account}/entries", READER, accounts.entries)
    yield Route("POST /accounts/{account}/payments", OPERATOR, accounts.pay, etags.account)
    yield Route("POST /accounts/{account}/adjustments", APPROVER, accounts.adjust, etags.account)
    yield Route("POST /accounts/{account}/refunds", APPROVER, accounts.refund, etags.account)
    yield Route("POST /accounts/{account}/transfers", APPROVER, accounts.transfer, etags.account)
    yield Route("POST /entries/{entry}/cancel", APPROVER, accounts.cancel)
    yield Route("GET /accounts/{account}/recommended-budget", READER, budgets.recommend)
    yield Route("POST /accounts/{account}/budgets", OPERATOR, budgets.enroll, etags.account)
    yield Route("GET /budgets", READER, budgets.list)
    yield Route("POST /budgets/{budget}/stop", OPERATOR, budgets.stop)
    yield Route("GET /ledger/taxes", READER, book.ledger.taxes)
    yield Route("GET /ledger", READER, export, without=("journal", "trial_balance"))
    yield Route(
        "GET /ledger/journal", READER, export, writes=("journal", _CSV), without=("trial_balance",)
    )
    yield Route(
        "GET /ledger/trial-balance",
        READER,
        export,
        writes=("trial_balance", _CSV),
        without=("journal",),
    )
    yield Route("GET /processes", READER, book.processes.list)


def _running(book: Meterbook, tasks: Tasks) -> Iterator[Route]:
    config, audit, outbox, whole = book.config, book.audit, book.outbox, etags.configuration
    configuring = partial(Route, files=("files", ATTACHMENTS), options=ListOptions)
    yield Route("GET /config", READER, config.export, whole, without=("to",))
    yield configuring("POST /config", ADMIN, config.apply, whole)
    yield configuring("POST /config/check", ADMIN, config.check)
    yield Route("GET /config/export", READER, config.export, whole, writes=("to", "text/plain"))
    yield Route("GET /todos", READER, book.todos.list)
    yield Route("GET /todos/{todo}", READER, book.todos.show, etags.plain)
    yield Route("POST /todos/{todo}/complete", OPERATOR, book.todos.complete, etags.plain)
    yield Route("GET /batches", READER, book.batch.list)
    yield Route(
        "POST /batches/{code}/run",
        OPERATOR,
        book.batch.run,
        is_long=True,
        check=partial(book.batch.history, limit=1),
    )
    yield Route("GET /batch-history", READER, book.batch.history)
    yield Route("GET /runs/{run}", READER, tasks.show)
    yield Route("GET /audit/events", READER, audit.page, command="audit events")
    yield Route("GET /audit/history/{subject}", READER, audit.history)
    yield Route("GET /audit/seal", READER, audit.seal)
    yield Route("POST /audit/verify", READER, audit.verify, is_long=True)
    yield Route("POST /audit/rebuild", ADMIN, audit.rebuild, is_long=True)
    yield Route("GET /outbox", READER, outbox.list)
    yield Route("POST /outbox/retry", OPERATOR, outbox.retry)
    yield Route("POST /outbox/{notice}/drop", OPERATOR, outbox.drop)
    yield Route("POST /recipients/{recipient}/secret", ADMIN, outbox.secret)
    yield Route("GET /keys", ADMIN, book.keys.list)
    yield Route("POST /keys", ADMIN, book.keys.create)
    yield Route("POST /keys/{key}/revoke", ADMIN, book.keys.revoke)


def _invoice(book: Meterbook) -> Operation:
    query = query_model_of(
        "Query", {"format": (InvoiceFormat, "html"), "credit_note": (bool, False)}
    )

    def handle(call: HttpCall) -> Reply:
        given = from_query(query, call.query)
        kind = given.get("format", "html")
        policy = {"Content-Security-Policy": _INVOICE_POLICY}
        document = book.billing.invoice(call.path["bill"], **given)
        return Reply(document, media_type=INVOICES[kind], headers=policy if kind == "html" else {})

    answer = {200: dict.fromkeys(INVOICES.values(), BINARY)}
    path, summary = f"{PREFIX}/bills/{{bill}}/invoice", "The document for the customer."
    return Operation(
        "GET",
        path,
        READER,
        handle,
        "getBillsOneInvoice",
        summary,
        answer,
        query,
        command="billing invoice",
    )


class Index(Value):
    version: str
    key: str | None
    role: AccessRole
    openapi: str


def _index(call: HttpCall) -> Reply:
    name, role = (call.key.name, call.key.role) if call.key else (None, ADMIN)
    index = Index(version=VERSION, key=name, role=role, openapi=f"{call.origin}/openapi.json")
    return Reply(index.model_dump_json())
