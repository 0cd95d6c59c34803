"""Prices usage or a billable charge under an agreement's rates. It reads only through `Inputs`."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cache

from meterbook.domain.billing.agreement import Account, RateAssignment, ServiceAgreement
from meterbook.domain.billing.charge import BillableCharge, Particulars
from meterbook.domain.billing.segment import BillSegment, Calculation, RatedPart
from meterbook.domain.engine import VERSION
from meterbook.domain.errors import InputError, RefusedError
from meterbook.domain.metering.inputs import Inputs, definition, required
from meterbook.domain.metering.series import Series
from meterbook.domain.rating.contract import (
    BILL_TOTAL,
    Line,
    PastPeriod,
    Rating,
    RatingError,
    RatingInputs,
)
from meterbook.domain.rating.determinants import USUAL
from meterbook.domain.rating.form import RateForm, compile_form
from meterbook.domain.rating.rate import Rate
from meterbook.domain.rating.world import World
from meterbook.domain.usage.result import combined
from meterbook.domain.usage.sources import curve_of
from meterbook.domain.usage.transaction import UsageTransaction
from meterbook.domain.values.effective import in_turn, uncovered
from meterbook.domain.values.period import Period

History = Callable[[Period, int], Sequence[str | None]]
"""The segments before a period, newest first, up to a count. None is a period with no segment."""


Worlds = Callable[[ServiceAgreement, Period, str], World]
"""What the rate forms of an agreement can read, for a period in a zone."""


def calculate(
    inputs: Inputs, agreement_id: str, source_id: str, history: History, worlds: Worlds
) -> Calculation:
    agreement = definition(inputs, ServiceAgreement, agreement_id)
    currency = definition(inputs, Account, agreement.account).currency
    charge = inputs.aggregate(BillableCharge, source_id)
    given = _of_charge(charge, currency) if charge else of_usage(inputs, source_id, currency)
    period = given.period if charge else agreement.within(given.period, given.zone)
    if period is None:
        raise RefusedError(f"{agreement_id} is not in force for usage transaction {source_id}")
    earlier: Sequence[str | None] = ()
    try:
        if charge and charge.state.particulars.amount is not None:
            parts = [_as_priced(charge.state.particulars, charge.state.particulars.amount)]
        else:
            named = charge and charge.state.particulars.rate
            rates = [RateAssignment(rate=named)] if named else agreement.rates
            given = replace(given, world=worlds(agreement, given.period, given.zone))
            forms = list(_forms(inputs, rates, period, given, agreement.rate_code))
            depth = max(form.history_depth for form, _ in forms)
            earlier = () if charge else history(given.period, depth)
            past = [past_period(inputs, segment) for segment in earlier]
            parts = [
                RatedPart(
                    period=own.effective,
                    rate=own.rate,
                    rating=form.rate(replace(own, history=past)),
                )
                for form, own in forms
            ]
        error = None
    except (RatingError, RefusedError, InputError) as failure:
        parts, error = [], str(failure)
    return Calculation(
        source=source_id,
        is_usage=charge is None,
        period=period,
        determinants=tuple(given.determinants),
        parts=tuple(parts),
        error=error,
        history=tuple(earlier),
        inputs=inputs.versions,
        answers=inputs.answers,
        engine=VERSION,
    )


def of_usage(inputs: Inputs, usage_id: str, currency: str) -> RatingInputs:
    usage = required(inputs, UsageTransaction, usage_id).state
    if usage.result is None:
        raise RefusedError(f"usage transaction {usage_id} has not been calculated")
    periods, readings = usage.result.periods, inputs.as_of(usage.result.inputs)

    @cache
    def curve(name: str) -> Series | None:
        return curve_of(readings, periods, name, usage.zone)

    return RatingInputs(usage.period, usage.zone, currency, *combined(periods), curve=curve)


def _of_charge(charge: BillableCharge, currency: str) -> RatingInputs:
    state = charge.state
    return RatingInputs(state.period, state.zone, currency, state.particulars.quantities)


def _as_priced(charge: Particulars, amount: Decimal) -> RatedPart:
    name = charge.description or charge.product
    line = Line(name=name, amount=amount, identifier=charge.product, source_line=0)
    return RatedPart(period=charge.period, rate=None, rating=Rating(lines=(line,), total=amount))


def _forms(
    inputs: Inputs,
    rates: Sequence[RateAssignment],
    period: Period,
    given: RatingInputs,
    code: str | None,
) -> Iterator[tuple[RateForm, RatingInputs]]:
    """Each version of a rate that is in force, with the inputs for its part of the period.

    A part is its share, by days, of what the whole period would cost under its rate. That
    prorates tiers, demand and fixed charges alike, whatever the form does with them.
    """
    parts, measured = [], {each.name for each in given.determinants} | given.unavailable.keys()
    for assignment, assigned in in_turn(rates, period, given.zone):
        rate = definition(inputs, Rate, assignment.rate)
        settings = {"RATE_CODE": code or rate.id.rpartition(":")[2]}
        for version, part in in_turn(rate.versions, assigned, given.zone):
            own = replace(given, settings=settings, part=part, rate=rate.id, riders=version.riders)
            form = compile_form(version.source, rate.title).linked(own)
            _check_commodity(form, measured)
            parts.append(part)
            yield form, own
    if bare := uncovered(period, parts):
        raise RefusedError(f"no rate is in force for {bare[0].describe(given.zone)}")


def _check_commodity(form: RateForm, measured: set[str]) -> None:
    """A name with no value counts as 0, so a tariff for another commodity would bill no usage."""
    if form.determinants and measured <= USUAL and measured.isdisjoint(form.determinants):
        wanted, had = (", ".join(sorted(names)) for names in (form.determinants, measured))
        raise RefusedError(
            f"{form.name} prices {wanted}, and the meter measures {had or 'nothing'}"
        )


def past_period(inputs: Inputs, segment_id: str | None) -> PastPeriod:
    if segment_id is None:
        return PastPeriod(None, {})
    calculation = required(inputs, BillSegment, segment_id).state.calculation
    quantities = {each.name: each for each in (*calculation.determinants, *calculation.saved)}
    values: dict[str, Decimal] = {name: each.value for name, each in quantities.items()}
    if not calculation.error:
        values[BILL_TOTAL] = calculation.total
    peaks = {name: each.at for name, each in quantities.items() if each.at}
    return PastPeriod(calculation.period, values, peaks)
