"""The built-in batches."""

from collections.abc import Iterator

from meterbook.application.batches.batch import Batch
from meterbook.application.billing.batches import BILLING, BUDGET_PAYMENTS
from meterbook.application.outbox import online
from meterbook.application.records import guiding
from meterbook.application.usage import cycles, monitors


def built_in() -> Iterator[Batch]:
    yield from (
        *cycles.BATCHES,
        *monitors.BATCHES,
        guiding.BATCH,
        online.BATCH,
        BUDGET_PAYMENTS,
        BILLING,
    )
    # These load polars, which a search that has ended by now does not pay for.
    from meterbook.application.feeds.batches import BATCHES

    yield from BATCHES


def is_reserved(code: str) -> bool:
    """A recipient's batch cannot have the code or the name of a built-in one."""
    return any(code.upper() in (batch.code.upper(), batch.name.upper()) for batch in built_in())
