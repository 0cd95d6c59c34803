"""Everything that a store can hold."""

from typing import Any

from meterbook.application.billing.rows import BILLS, SEGMENTS
from meterbook.application.configuration.lookup import DEFINITIONS, REFERENCES
from meterbook.application.journal.journal import Policy
from meterbook.application.journal.ports import ReadModel
from meterbook.application.readings.service import METERS
from meterbook.application.todos import TODOS, follow_concerns
from meterbook.application.usage.rows import USAGE
from meterbook.domain.aggregate import Aggregate
from meterbook.domain.billing.bill import Bill
from meterbook.domain.billing.ledger import Ledger
from meterbook.domain.billing.segment import BillSegment
from meterbook.domain.definition import Configured
from meterbook.domain.metering.readings import MeterReadings
from meterbook.domain.todo import ToDo
from meterbook.domain.usage.transaction import UsageTransaction

AGGREGATES: tuple[type[Aggregate[Any]], ...] = (
    Configured,
    MeterReadings,
    UsageTransaction,
    BillSegment,
    Bill,
    Ledger,
    ToDo,
)
READ_MODELS: tuple[ReadModel[Any], ...] = (
    DEFINITIONS,
    REFERENCES,
    METERS,
    USAGE,
    SEGMENTS,
    BILLS,
    TODOS,
)
POLICIES: tuple[Policy, ...] = (follow_concerns,)
