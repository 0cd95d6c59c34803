"""Finds the accounts that have transactions in error, for billing to tell."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import polars as pl

from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.feeds.chunks import opened
from meterbook.application.feeds.rows import ChunkRow
from meterbook.application.results import Issue
from meterbook.domain.billing.agreement import Account
from meterbook.domain.feeds.chunk import TransactionChunk
from meterbook.domain.feeds.sets.chunk_state import has
from meterbook.domain.feeds.transaction import Status
from meterbook.domain.pricing.post_processing import Span

_CHUNKS_KEPT_MAX = 2000


def in_error(
    work: UnitOfWork, rows: Sequence[ChunkRow], spans: Mapping[str, Span]
) -> Iterator[Issue]:
    accounts = work.config.get_all(Account, spans)
    names = {name: e.id for e in accounts for name in e.numbers} | {key: key for key in spans}
    found: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for chunk in work.get_all(TransactionChunk, (row.id for row in rows)):
        key = chunk.id, chunk.state.standing
        failed = work.cache.get("failures", key, partial(_failed, work, chunk), _CHUNKS_KEPT_MAX)
        own = failed.with_columns(pl.col("account").replace_strict(names, default=None))
        own = own.drop_nulls("account").unique(["id", "account"], keep="last", maintain_order=True)
        for transaction, account, day, cause in own.iter_rows():
            if spans[account][0] <= day < spans[account][1]:
                found[account].append((transaction, cause))
    for account, failures in found.items():
        count = f"{len(failures):,} transactions are" if failures[1:] else "1 transaction is"
        yield Issue(
            type="transactions_in_error",
            subject=account,
            account=account,
            message=f"{count} in error and not charged, from {failures[0][0]} ({failures[0][1]}). "
            f"`transactions list --account {account} --status EROR` has the reasons.",
        )


def _failed(work: UnitOfWork, chunk: TransactionChunk) -> pl.DataFrame:
    """Under the account that each names, and those that its legs go to."""
    statuses = opened(work, chunk)
    rows = (
        statuses.transactions.filter(has(Status.ERROR))
        .select("row", "cause")
        .join(statuses.rows, on="row")
    )
    legs = statuses.legs.select("row", "account", "date").join(
        rows.select("row", "id", "cause"), on="row"
    )
    return pl.concat(each.select("id", "account", "date", "cause") for each in (rows, legs))
