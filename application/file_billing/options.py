"""What `bill` and `compare` can be told."""

from meterbook.application.ports.meter_files import ReadOptions
from meterbook.application.ports.tariff_files import TariffOptions


class BillOptions(ReadOptions, TariffOptions):
    """For the schema of their routes."""
