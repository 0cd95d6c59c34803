"""The batches of feeds."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from meterbook.application.batches.batch import Batch, BatchCall, Done, Stage
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.feeds import (
    aggregation,
    cancellation,
    cycles,
    disaggregation,
    pending_bills,
    requests,
    standalone,
)
from meterbook.application.feeds.parameters import OF_ACCOUNTS, OF_TRANSACTIONS
from meterbook.domain.feeds import cycle
from meterbook.domain.feeds.cycle import CycleKind
from meterbook.domain.feeds.sets.rows import CHUNK_TRANSACTIONS_MAX

_FROM_A_DATE = (*OF_ACCOUNTS, "from_date")
_OF_BILLS = (*OF_ACCOUNTS, "request_type", "bill_type")
_CLEANING: Mapping[CycleKind, Sequence[Stage]] = {
    "aggregation": aggregation.CLEANING,
    "disaggregation": disaggregation.CLEANING,
    "cancellation": cancellation.CLEANING,
}


def _step(
    code: str,
    name: str,
    summary: str,
    parameters: Sequence[str],
    stages: Sequence[Stage],
    opening: Callable[[UnitOfWork, BatchCall], Sequence[str]] = lambda *_: (),
    end: Callable[[UnitOfWork, BatchCall], Sequence[str]] = cycles.end,
) -> Batch:
    return Batch(
        code,
        name,
        summary,
        lambda *_: (),
        lambda *_: Done(),
        parameters,
        CHUNK_TRANSACTIONS_MAX,
        finish=end,
        begin=partial(cycles.begin, opening=opening),
        then=stages,
    )


def _only_in(kind: CycleKind, stage: Stage) -> Stage:
    def select(work: UnitOfWork, call: BatchCall) -> Sequence[str] | Mapping[str, int]:
        return stage.select(work, call) if cycles.kind_of(call) == kind else ()

    return replace(stage, select=select)


FLUSH = Batch(
    "F1-FLUSH",
    "flush-caches",
    "Empty this process's caches of prices, sums and compiled rate forms.",
    standalone.everything,
    standalone.flush,
)
REFRESH = Batch(
    "C1-TXNRP",
    "refresh-pricing",
    "Bring the copy of the configuration that aggregation reads up to date.",
    standalone.everything,
    standalone.refresh_pricing,
    ("division",),
)
VALIDATE = Batch(
    "C1-TXNHV",
    "validate-headers",
    "Check feeds against their control totals, and for repeats.",
    standalone.unvalidated,
    standalone.validate,
    ("feed", "source", "checksum", "duplicate_check"),
    chunk_size=50,
)
ROLLBACK = Batch(
    "C1-TXNRB",
    "rollback",
    "Send transactions in error, or ignored ones, back to be aggregated again.",
    standalone.to_roll_back,
    standalone.rollback,
    ("status", *OF_TRANSACTIONS, "from_date", "to_date"),
    CHUNK_TRANSACTIONS_MAX,
)
REQUEST = Batch(
    "C1-DISTG",
    "request-disaggregation",
    "Ask for the transactions of accounts, or of a customer, to be disaggregated.",
    requests.subjects,
    requests.create,
    _FROM_A_DATE,
    cycles.ACCOUNTS_IN_A_CHUNK_MAX,
)
DELETE_SEGMENTS = Batch(
    "C1-BSEGD",
    "delete-pending-segments",
    "Delete bill segments that are freezable or in error.",
    pending_bills.with_segments,
    pending_bills.delete_segments,
    _OF_BILLS,
)
DELETE_PENDING = Batch(
    "C1-PNBD",
    "delete-pending-bills",
    "Delete pending bills that have no segments, except ad-hoc ones.",
    pending_bills.emptied,
    pending_bills.delete_bills,
    _OF_BILLS,
)
BATCHES = (
    FLUSH,
    REFRESH,
    VALIDATE,
    _step(
        cycle.DETERMINE,
        "determine-products",
        "Validate transactions, and map them to legs.",
        (*OF_TRANSACTIONS, "validated_only"),
        aggregation.DETERMINING,
    ),
    _step(
        cycle.VERIFY,
        "verify-pricing",
        "Find each leg's price, contract and aggregation period.",
        OF_TRANSACTIONS,
        aggregation.VERIFYING,
    ),
    _step(
        cycle.UPDATE,
        "update-status",
        "Mark legs as ignored or in error, and rate those that are rated first.",
        OF_TRANSACTIONS,
        aggregation.UPDATING,
    ),
    _step(
        cycle.CALCULATE,
        "calculate-quantities",
        "Work out service quantities, and make or add to billable charges.",
        OF_TRANSACTIONS,
        aggregation.CALCULATING,
    ),
    _step(
        cycle.COMPLETE,
        "mark-completion",
        "Mark transactions as completed or in error.",
        OF_TRANSACTIONS,
        aggregation.COMPLETING,
    ),
    _step(
        cycle.CLEAN_UP,
        "clean-up",
        "Take failed, disaggregated or canceled legs out of their charges.",
        ("request_type", "feed", "source", *_FROM_A_DATE),
        [_only_in(kind, each) for kind, stages in _CLEANING.items() for each in stages],
    ),
    ROLLBACK,
    REQUEST,
    DELETE_SEGMENTS,
    DELETE_PENDING,
    _step(
        cycle.IDENTIFY,
        "identify-transactions",
        "Mark the legs to disaggregate, and list the charges that are frozen.",
        _FROM_A_DATE,
        disaggregation.IDENTIFYING,
        disaggregation.opening,
    ),
    _step(
        cycle.RELEASE,
        "release-transactions",
        "Delete the marked legs, and their charges that are not aggregated.",
        _FROM_A_DATE,
        disaggregation.RELEASING,
    ),
    _step(
        cycle.CLOSE_REQUESTS,
        "close-requests",
        "Mark disaggregation requests as complete.",
        _FROM_A_DATE,
        disaggregation.CLOSING,
    ),
    _step(
        cycle.DELETE_BILLS,
        "delete-feed-bills",
        "Delete the pending bills that charge for a feed.",
        ("feed",),
        cancellation.DELETING_BILLS,
        cancellation.opening,
    ),
    _step(
        cycle.CANCEL,
        "cancel-feed",
        "Cancel a feed and its transactions.",
        ("feed",),
        cancellation.CANCELING,
        end=cancellation.end,
    ),
)
