"""The `rates` commands. The store is read only if a form needs it, and never changed."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import replace
from datetime import date
from functools import cache
from operator import not_
from os import PathLike
from typing import Any

from pydantic import Field

from meterbook.application.billing.views import EffectView, LineView, effect_view
from meterbook.application.commands.inputs import Recording
from meterbook.application.commands.runner import CommandRunner
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.ports.tariff_files import TariffFileReader, TariffOptions
from meterbook.application.rate_forms.totals import TrialTax, totals_of
from meterbook.application.rate_forms.trials import Given, of_agreement, with_values
from meterbook.application.rating.context import StoreContext
from meterbook.application.rating.tariffs import load_tariff
from meterbook.application.results import Moment, edges
from meterbook.domain.billing.agreement import ServiceAgreement
from meterbook.domain.errors import InputError
from meterbook.domain.rating.contract import RatingInputs, ReportRow, TraceStep
from meterbook.domain.rating.functions.registry import BUILT_IN
from meterbook.domain.values.number import Number
from meterbook.domain.values.period import Period, add_months
from meterbook.domain.values.value import Value, checked
from meterbook.domain.values.zone import IN_YEARS, YEARS


class Checked(Value):
    ok: bool = True
    warnings: tuple[str, ...]
    taxes: tuple[str, ...] = Field(default=(), exclude_if=not_)
    """Each that the form declares, in words."""


class ImportedForm(Value):
    source: str
    warnings: tuple[str, ...]


class TrialRun(Value):
    total: Number
    """With tax."""
    net: Number
    taxes: tuple[TrialTax, ...]
    currency: str
    start: Moment
    end: Moment
    lines: tuple[LineView, ...]
    values: dict[str, str]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    """What `check` warns of. `warnings` is what WARN said."""
    title: str | None
    report: tuple[ReportRow, ...]
    effects: tuple[EffectView, ...]
    trace: tuple[TraceStep, ...]


class FunctionView(Value):
    name: str
    signature: str
    supported: bool
    summary: str


class FunctionList(Value):
    functions: tuple[FunctionView, ...]


class RatesService:
    def __init__(
        self,
        commands: CommandRunner,
        scratch: Callable[[], AbstractContextManager[CommandRunner]],
        has_store: Callable[[], bool],
        read: TariffFileReader,
    ) -> None:
        self._commands, self._scratch, self._has_store, self._read = (
            commands,
            scratch,
            has_store,
            read,
        )

    def check(self, form: str | PathLike[str]) -> Checked:
        """Raise InputError with every fault of a form and of its riders, or give its warnings."""
        tariff = load_tariff(self._read, form, None)
        with self._store() as work:
            linked = tariff.checked(work, self._period(None, None), "UTC")
        return Checked(
            warnings=tuple(dict.fromkeys((*tariff.warnings, *map(str, linked.warnings)))),
            taxes=linked.taxes,
        )

    def import_(self, tariff: str | PathLike[str], **options: Any) -> ImportedForm:
        """A URDB record or a CDR plan as the text of a rate form."""
        loaded = load_tariff(self._read, tariff, None, checked(TariffOptions, **options))
        return ImportedForm(source=loaded.rate.versions[0].source, warnings=loaded.warnings)

    def run(
        self,
        form: str | PathLike[str],
        values: Mapping[str, Given] | None = None,
        *,
        start: date | None = None,
        end: date | None = None,
        currency: str | None = None,
        agreement: str | None = None,
        trace: bool = False,
    ) -> TrialRun:
        """Try a form on given values, or on an agreement's usage. Its effects are only listed.

        A list of values is the current one, then its history.
        """
        tariff = load_tariff(self._read, form, currency)
        period = self._period(start, end)
        with self._store() as work:
            recording = cache(lambda: Recording(work()))
            found = work().config.get(ServiceAgreement, agreement) if agreement else None
            inputs = (
                of_agreement(recording(), found, start, end)
                if found
                else RatingInputs(period, "UTC", tariff.currency or "USD")
            )
            inputs = replace(
                with_values(inputs, values or {}),
                context=StoreContext(
                    recording, None, found, inputs.period, inputs.zone, commits=False
                ),
                riders=tariff.riders,
                is_end_given=end is not None,
            )
            linked = tariff.form.check(inputs)
            trial = linked.trial(inputs, trace)
        given = {
            *(name.strip().upper() for name in values or ()),
            *(q.name for q in inputs.determinants),
        }
        notes = dict.fromkeys((*tariff.warnings, *map(str, linked.warnings)))
        totals = totals_of(trial.rating, inputs.currency)
        return TrialRun(
            total=totals.total,
            net=totals.net,
            taxes=totals.taxes,
            currency=inputs.currency,
            **edges(inputs.period, inputs.zone),
            lines=totals.lines,
            values=trial.values,
            warnings=trial.rating.warnings,
            notes=tuple(text for text in notes if not given.intersection(text.split())),
            title=trial.rating.title,
            report=trial.rating.report,
            effects=tuple(map(effect_view, trial.rating.effects)),
            trace=trial.trace,
        )

    def functions(self) -> FunctionList:
        found = (FunctionView.model_validate(each, from_attributes=True) for each in BUILT_IN)
        return FunctionList(functions=tuple(found))

    @contextmanager
    def _store(self) -> Iterator[Callable[[], UnitOfWork]]:
        """Opened at first need. Where there is none, an empty one stands in."""
        with ExitStack() as stack:

            @cache
            def work() -> UnitOfWork:
                commands = (
                    self._commands if self._has_store() else stack.enter_context(self._scratch())
                )
                return stack.enter_context(commands.reading())

            yield work

    def _period(self, start: date | None, end: date | None) -> Period:
        """One month, unless both ends are given; last month, if neither is."""
        for day in filter(None, (start, end)):
            if day.year not in YEARS:
                raise InputError(f"{day} lies outside {IN_YEARS}")
        end = end or (
            add_months(start, 1) if start else self._commands.business_date(None).replace(day=1)
        )
        start = start or add_months(end, -1)
        if end <= start:
            raise InputError(f"the period ends on {end}, which is not after its start, {start}")
        return Period.of_days(start, end, "UTC")
