"""Rate forms, for their authors. Nothing here needs a store."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from os import PathLike

from meterbook.application.billing.views import LineView, line_view
from meterbook.application.journal.journal import Clock
from meterbook.application.tariff_files import TariffFileReader
from meterbook.domain.billing.rate import Rate, RateVersion
from meterbook.domain.errors import InputError
from meterbook.domain.rating.contract import (
    HISTORY_PERIODS_MAX,
    PastPeriod,
    RatingInputs,
    ReportRow,
    TraceStep,
)
from meterbook.domain.rating.form import RateForm, compile_form
from meterbook.domain.rating.functions.registry import BUILT_IN
from meterbook.domain.values.identity import digest
from meterbook.domain.values.money import currency_code
from meterbook.domain.values.number import Number, decimal
from meterbook.domain.values.period import Period, add_months
from meterbook.domain.values.quantity import Quantity
from meterbook.domain.values.value import Value

Given = str | int | Decimal | Sequence[str | int | Decimal]

_NAME = re.compile(r"\$?[A-Z][A-Z0-9_.]*")
_NUMBERS = re.compile(r"[-+0-9.,\s]*[0-9][-+0-9.,\s]*")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


@dataclass(frozen=True)
class Tariff:
    """A tariff file that has been read and checked."""

    rate: Rate
    form: RateForm
    currency: str | None
    warnings: tuple[str, ...]


def load_tariff(read: TariffFileReader, path: str | PathLike[str], currency: str | None) -> Tariff:
    file = read(path)
    form = compile_form(file.source, file.name)
    own, asked = form.currency or file.currency, currency and currency_code(currency)
    if own and asked and own != asked:
        raise InputError(f"{file.name} is in {own}, not in {asked}")
    # Its content is its id, so that a renamed file is the same rate and an edited one is another.
    versions = (RateVersion(source=file.source),)
    rate = Rate(id=f"tariff-{digest(file.source)}", name=file.name, versions=versions)
    warnings = (*(f"{file.name}: {text}" for text in file.warnings), *map(str, form.warnings))
    return Tariff(rate, form, own or asked or None, warnings)


class Checked(Value):
    ok: bool = True
    warnings: tuple[str, ...]


class ImportedForm(Value):
    source: str
    warnings: tuple[str, ...]


class TrialRun(Value):
    total: Number
    currency: str
    lines: tuple[LineView, ...]
    values: dict[str, str]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    """What `check` warns of. `warnings` is what WARN said."""
    report: tuple[ReportRow, ...]
    trace: tuple[TraceStep, ...]


class FunctionView(Value):
    name: str
    signature: str
    supported: bool
    summary: str


class FunctionList(Value):
    functions: tuple[FunctionView, ...]


class RatesService:
    def __init__(self, read: TariffFileReader, clock: Clock) -> None:
        self._read, self._clock = read, clock

    def check(self, form: str | PathLike[str]) -> Checked:
        """Raise InputError with every fault of a form, or give its warnings."""
        return Checked(warnings=load_tariff(self._read, form, None).warnings)

    def import_(self, tariff: str | PathLike[str]) -> ImportedForm:
        """A URDB record as the text of a rate form."""
        loaded = load_tariff(self._read, tariff, None)
        return ImportedForm(source=loaded.rate.versions[0].source, warnings=loaded.warnings)

    def run(
        self,
        form: str | PathLike[str],
        values: Mapping[str, Given] | None = None,
        *,
        start: date | None = None,
        end: date | None = None,
        currency: str | None = None,
        trace: bool = False,
    ) -> TrialRun:
        """Try a form on given values. A list is the current value, then its history."""
        tariff = load_tariff(self._read, form, currency)
        inputs = _trial_inputs(values or {}, *self._dates(start, end), tariff.currency or "USD")
        given = {name.strip().upper() for name in values or ()}
        trial = tariff.form.trial(inputs, trace)
        return TrialRun(
            total=trial.rating.total,
            currency=inputs.currency,
            lines=tuple(map(line_view, trial.rating.lines)),
            values=trial.values,
            warnings=trial.rating.warnings,
            notes=tuple(text for text in tariff.warnings if not given.intersection(text.split())),
            report=trial.report,
            trace=trial.trace,
        )

    def functions(self) -> FunctionList:
        found = (FunctionView.model_validate(each, from_attributes=True) for each in BUILT_IN)
        return FunctionList(functions=tuple(found))

    def _dates(self, start: date | None, end: date | None) -> tuple[date, date]:
        """One month, unless both ends are given; last month, if neither is."""
        for day in filter(None, (start, end)):
            if not 1974 < day.year < 2099:
                raise InputError(f"{day} lies outside the years 1975 to 2098")
        end = end or (add_months(start, 1) if start else self._clock().date().replace(day=1))
        start = start or add_months(end, -1)
        if end <= start:
            raise InputError(f"the period ends on {end}, which is not after its start, {start}")
        return start, end


def _trial_inputs(
    values: Mapping[str, Given], start: date, end: date, currency: str
) -> RatingInputs:
    numbers: dict[str, list[Decimal | None]] = {}
    settings: dict[str, str] = {}
    for given, value in values.items():
        name = given.strip().upper()
        if not _NAME.fullmatch(name):
            raise InputError(f"{given!r} is not an identifier")
        if isinstance(value, str) and _is_text(name, value):
            settings[name] = value
        else:
            each = value.split(",") if isinstance(value, str) else value
            items = each if isinstance(each, Sequence) else [each]
            numbers[name] = [None if item == "" else decimal(item, name) for item in items]
    history = [
        PastPeriod(
            Period.of_days(add_months(start, -back), add_months(start, 1 - back), "UTC"),
            {
                n: v
                for n, each in numbers.items()
                if back < len(each) and (v := each[back]) is not None
            },
        )
        for back in range(
            1, min(max(map(len, numbers.values()), default=0), HISTORY_PERIODS_MAX + 1)
        )
    ]
    current = [
        Quantity(name=n, value=each[0])
        for n, each in numbers.items()
        if each and each[0] is not None
    ]
    period = Period.of_days(start, end, "UTC")
    return RatingInputs(period, "UTC", currency, current, history=history, settings=settings)


def _is_text(name: str, value: str) -> bool:
    return name.endswith("_CODE") or bool(_DATE.match(value)) or not _NUMBERS.fullmatch(value)
