"""What sending offers the catalogue."""

from meterbook.application.commands.catalog import Area
from meterbook.application.sending.rows import SENDINGS
from meterbook.domain.billing.sending import SendingMark

AREA = Area([SendingMark], [SENDINGS])
