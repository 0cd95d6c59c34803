"""Renders the documents that are to go, in threads and a little ahead of their going."""

import os
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

from meterbook.application.billing.invoice import (
    Invoice,
    InvoiceFormat,
    InvoiceRenderer,
    invoice_of,
)
from meterbook.application.commands.runner import CommandRunner
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.ports.outlets import Addressee, Letter, NotSentError
from meterbook.application.progress import in_chunks, unwatched
from meterbook.application.sending.rows import SendingRow
from meterbook.domain.billing.agreement import Account, Issuer
from meterbook.domain.billing.bill import Bill
from meterbook.domain.billing.credit_note import CreditNote
from meterbook.domain.errors import DamageError, MeterbookError, StoreError

_AT_ONCE = 20
_THREADS_BY_DEFAULT_MAX = 4
_SUFFIXES = {"pdf": "pdf", "facturx": "pdf", "html": "html"}

Rendered = tuple[SendingRow, Letter | NotSentError]


def rendered(
    commands: CommandRunner,
    render: InvoiceRenderer,
    rows: Sequence[SendingRow],
    format: InvoiceFormat,
    threads: int | None,
) -> Generator[Rendered, None, None]:
    """In the order of the rows. Only the caller's thread reads the store."""

    def finish(row: SendingRow, found: tuple[Invoice, Letter] | NotSentError) -> Rendered:
        if isinstance(found, NotSentError):
            return row, found
        try:
            return row, replace(found[1], content=render(found[0], format))
        except Exception as error:
            return row, _not_made(format, error)

    pool = ThreadPoolExecutor(threads or min(os.cpu_count() or 1, _THREADS_BY_DEFAULT_MAX))
    ahead: deque[Future[Rendered]] = deque()
    try:
        for some in in_chunks(rows, _AT_ONCE, "", unwatched):
            with commands.reading() as work:
                ahead += (pool.submit(finish, row, _gathered(work, row, format)) for row in some)
            while len(ahead) > 2 * _AT_ONCE:
                yield ahead.popleft().result()
        yield from (each.result() for each in ahead)
    finally:
        pool.shutdown(cancel_futures=True)


def _gathered(
    work: UnitOfWork, row: SendingRow, format: InvoiceFormat
) -> tuple[Invoice, Letter] | NotSentError:
    try:
        note = work.get(CreditNote, row.document) if row.is_credit_note else None
        invoice = invoice_of(work, work.get(Bill, row.bill), note)
        account = work.config.get(Account, row.account)
        issuer = work.config.get(Issuer, invoice.issuer.id)
    except Exception as error:
        if isinstance(error, StoreError) and not isinstance(error, DamageError):
            raise
        return _not_made(format, error)
    return invoice, Letter(
        kind=row.type,
        number=row.document,
        invoice=invoice.bill.number or 0,
        bill=row.bill,
        account=row.account,
        copy=row.copy,
        issuer=Addressee(issuer.name, issuer.email),
        customer=Addressee(account.name, account.email),
        language=account.language or issuer.language or "en",
        file_name=_file_name(row, format),
        content=b"",
    )


def _file_name(row: SendingRow, format: InvoiceFormat) -> str:
    """No text of a user's is in it."""
    copy = f"-{row.copy}" if row.copy > 1 else ""
    return f"{row.type.replace('_', '-')}-{row.number:06}{copy}.{_SUFFIXES.get(format, 'xml')}"


def _not_made(format: InvoiceFormat, error: Exception) -> NotSentError:
    detail = str(error) if isinstance(error, MeterbookError) else repr(error)
    return NotSentError(f"it cannot be made as {format}", detail)
