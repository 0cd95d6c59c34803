"""The built-in batches."""

from meterbook.application.batches.batch import Batch
from meterbook.application.billing.batches import BILLING, BUDGET_PAYMENTS
from meterbook.application.outbox import online
from meterbook.application.usage import cycles, monitors

BUILT_IN: tuple[Batch, ...] = (
    *cycles.BATCHES,
    *monitors.BATCHES,
    online.BATCH,
    BUDGET_PAYMENTS,
    BILLING,
)

RESERVED = frozenset(word.upper() for batch in BUILT_IN for word in (batch.code, batch.name))
"""A recipient's batch cannot have one of these as its code."""
