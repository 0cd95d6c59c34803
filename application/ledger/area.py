"""What the ledger offers the catalogue."""

from meterbook.application.audit.offers import Naming
from meterbook.application.commands.catalog import Area
from meterbook.application.ledger.rows import BALANCES, BUDGETS, ENTRIES
from meterbook.application.ledger.tax_report import TAXES
from meterbook.domain.billing.budget import Budget
from meterbook.domain.billing.entry import Entry
from meterbook.domain.billing.ledger import Ledger

AREA = Area(
    [Ledger, Entry, Budget],
    [BALANCES, ENTRIES, BUDGETS, TAXES],
    [Naming(lambda _, key: [Ledger.stream(key), Budget.stream(key)])],
)
