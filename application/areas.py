"""Every area of the application. Policies run in this order, and To Dos follow from them all."""

from meterbook.application.access.keys import KEYS
from meterbook.application.audit.offers import Naming
from meterbook.application.batches.runner import RUNS
from meterbook.application.billing.area import AREA as BILLING_AREA
from meterbook.application.commands.catalog import Area, Catalog
from meterbook.application.commands.damage import DAMAGE
from meterbook.application.commands.runner import Policy
from meterbook.application.definitions.lookup import DEFINITIONS, REFERENCES
from meterbook.application.feeds.area import AREA as FEEDS_AREA
from meterbook.application.ledger.area import AREA as LEDGER_AREA
from meterbook.application.outbox.area import AREA as OUTBOX_AREA
from meterbook.application.prices.area import AREA as PRICES_AREA
from meterbook.application.rating.rows import EFFECTS, PROCESSES
from meterbook.application.readings.area import AREA as READINGS_AREA
from meterbook.application.records.area import AREA as RECORDS_AREA
from meterbook.application.todos import TODOS, follow_concerns
from meterbook.application.usage.area import AREA as USAGE_AREA
from meterbook.domain.api_key import ApiKey
from meterbook.domain.batch_run import BatchRun
from meterbook.domain.definition import Configured
from meterbook.domain.process import Process
from meterbook.domain.todo import ToDo
from meterbook.domain.zone_rules import ZoneRules

CATALOG = Catalog(
    LEDGER_AREA,
    READINGS_AREA,
    PRICES_AREA,
    USAGE_AREA,
    RECORDS_AREA,
    OUTBOX_AREA,
    BILLING_AREA,
    FEEDS_AREA,
    Area(
        [Configured],
        [DEFINITIONS, REFERENCES],
        [Naming(lambda work, key: [row.id for row in work.select(DEFINITIONS, key=key)])],
    ),
    Area([Process], [EFFECTS, PROCESSES]),
    Area([BatchRun, ApiKey, ZoneRules], [RUNS, KEYS]),
    Area([], [DAMAGE]),
    Area([ToDo], [TODOS], [Policy(follow_concerns)]),
)
