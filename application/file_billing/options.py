"""What `bill` and `compare` can be told."""

from typing import Any, TypeVar

from meterbook.application.file_billing.periods import PeriodOptions
from meterbook.application.ports.meter_files import ReadOptions
from meterbook.application.ports.tariff_files import TariffOptions
from meterbook.domain.values.value import Value, checked

V = TypeVar("V", bound=Value)


class BillOptions(ReadOptions, TariffOptions, PeriodOptions):
    """For the schema of their routes."""


def sorted_out(options: dict[str, Any]) -> tuple[ReadOptions, TariffOptions, PeriodOptions]:
    left = dict(options)

    def taken(kind: type[V]) -> V:
        return checked(kind, **{name: left.pop(name) for name in kind.model_fields if name in left})

    answers, periods = taken(TariffOptions), taken(PeriodOptions)
    return checked(ReadOptions, **left), answers, periods
