"""What price series offer the catalogue."""

from collections.abc import Iterator

from meterbook.application.audit.findings import Difference
from meterbook.application.audit.offers import Naming, Proof
from meterbook.application.commands.catalog import Area
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.prices.intake import PRICE_SERIES
from meterbook.domain.metering.prices import PriceSeries


def _check_blobs(work: UnitOfWork, series: PriceSeries) -> Iterator[Difference]:
    for each in (e for e in series.state.uploads if not work.blobs.is_whole(e.blob)):
        message = f"the prices of {series.state.name} from {each.file} are missing or were altered"
        yield Difference(kind="blob", subject=each.blob, message=message)


AREA = Area(
    [PriceSeries],
    [PRICE_SERIES],
    [Proof(PriceSeries, _check_blobs), Naming(lambda _, key: [PriceSeries.stream(key.upper())])],
)
