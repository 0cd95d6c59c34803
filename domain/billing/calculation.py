"""Prices a usage transaction under an agreement's rates. It reads only through `Inputs`."""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from functools import cache

from meterbook.domain.billing.agreement import Account, ServiceAgreement
from meterbook.domain.billing.rate import Rate
from meterbook.domain.billing.segment import BillSegment, Calculation, RatedPart
from meterbook.domain.engine import VERSION
from meterbook.domain.errors import InputError, RefusedError
from meterbook.domain.metering.inputs import Inputs, definition, required
from meterbook.domain.metering.series import Series
from meterbook.domain.rating.contract import BILL_TOTAL, PastPeriod, RatingError, RatingInputs
from meterbook.domain.rating.determinants import USUAL
from meterbook.domain.rating.form import RateForm, compile_form
from meterbook.domain.usage.result import combined
from meterbook.domain.usage.sources import curve_of
from meterbook.domain.usage.transaction import UsageTransaction
from meterbook.domain.values.effective import in_turn, uncovered
from meterbook.domain.values.period import Period

History = Callable[[Period, int], Sequence[str | None]]
"""The segments before a period, newest first, up to a count. None is a period with no segment."""


def calculate(inputs: Inputs, agreement_id: str, usage_id: str, history: History) -> Calculation:
    agreement = definition(inputs, ServiceAgreement, agreement_id)
    currency = definition(inputs, Account, agreement.account).currency
    usage = required(inputs, UsageTransaction, usage_id).state
    period = agreement.within(usage.period, usage.zone)
    if usage.result is None or period is None:
        raise RefusedError(f"usage transaction {usage_id} has nothing for {agreement_id} to bill")
    periods, readings = usage.result.periods, inputs.as_of(usage.result.inputs)
    determinants, unavailable = combined(periods)

    @cache
    def curve(name: str) -> Series | None:
        return curve_of(readings, periods, name, usage.zone)

    earlier: Sequence[str | None] = ()
    try:
        forms = list(_forms(inputs, agreement, period, usage.zone, currency))
        for _, form, _ in forms:
            _check_commodity(form, {each.name for each in determinants} | unavailable.keys())
        earlier = history(usage.period, max(form.history_depth for _, form, _ in forms))
        past = [_past(inputs, segment) for segment in earlier]
        given = RatingInputs(
            usage.period, usage.zone, currency, determinants, unavailable, past, curve
        )
        parts = [
            RatedPart(period=part, rate=rate, rating=form.rate(given)) for rate, form, part in forms
        ]
        error = None
    except (RatingError, RefusedError, InputError) as failure:
        parts, error = [], str(failure)
    return Calculation(
        usage=usage_id,
        period=period,
        determinants=tuple(determinants),
        parts=tuple(parts),
        error=error,
        history=tuple(earlier),
        inputs=inputs.versions,
        engine=VERSION,
    )


def _forms(
    inputs: Inputs, agreement: ServiceAgreement, period: Period, zone: str, currency: str
) -> Iterator[tuple[str, RateForm, Period]]:
    parts = []
    for assignment, assigned in in_turn(agreement.rates, period, zone):
        rate = definition(inputs, Rate, assignment.rate)
        for version, part in in_turn(rate.versions, assigned, zone):
            form = compile_form(version.source, rate.title)
            if form.currency not in (None, currency):
                raise RefusedError(f"{rate.title} is in {form.currency}, the account in {currency}")
            parts.append(part)
            yield rate.id, form, part
    if bare := uncovered(period, parts):
        raise RefusedError(f"no rate is in force for {bare[0].describe(zone)}")


def _check_commodity(form: RateForm, measured: set[str]) -> None:
    """A name with no value counts as 0, so a tariff for another commodity would bill no usage."""
    if form.determinants and measured <= USUAL and measured.isdisjoint(form.determinants):
        wanted, had = (", ".join(sorted(names)) for names in (form.determinants, measured))
        raise RefusedError(f"{form.name} prices {wanted}, and the meter measures {had}")


def _past(inputs: Inputs, segment_id: str | None) -> PastPeriod:
    if segment_id is None:
        return PastPeriod(None, {})
    calculation = required(inputs, BillSegment, segment_id).state.calculation
    saved = [quantity for part in calculation.parts for quantity in part.rating.saved]
    quantities = {each.name: each for each in (*calculation.determinants, *saved)}
    values: dict[str, Decimal] = {name: each.value for name, each in quantities.items()}
    if not calculation.error:
        values[BILL_TOTAL] = calculation.total
    peaks = {name: each.at for name, each in quantities.items() if each.at}
    return PastPeriod(calculation.period, values, peaks)
