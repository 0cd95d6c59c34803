"""Prices a period of service or a billable charge. It reads only through `Inputs`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from meterbook.domain.billing.agreement import Account, ServiceAgreement
from meterbook.domain.billing.calendar import Due
from meterbook.domain.billing.charge import BillableCharge, ChargeState
from meterbook.domain.billing.charge_rating import ChargeRater, with_tax
from meterbook.domain.billing.cutting import UsageParts, Used
from meterbook.domain.billing.doubts import doubts_of
from meterbook.domain.billing.history import past_period
from meterbook.domain.billing.particulars import Item, Particulars
from meterbook.domain.billing.prorating import Rated, rate_parts
from meterbook.domain.billing.rates_in_force import ContextFactory, forms_in_force
from meterbook.domain.billing.segment import Calculation, RatedPart, with_lines
from meterbook.domain.billing.taxing import Taxation
from meterbook.domain.definition import Configured
from meterbook.domain.engine import RUNNING, versioned
from meterbook.domain.errors import InputError, RefusedError
from meterbook.domain.metering.inputs import Inputs, calculation, definition, required
from meterbook.domain.rating.contract import (
    RatingError,
    RatingInputs,
    share_of,
)
from meterbook.domain.rating.determinants import TAX
from meterbook.domain.usage.subscription import UsageSubscription
from meterbook.domain.values.period import Period

History = Callable[[Period, int], Sequence[str | None]]
"""The places of a period's history, newest first, up to a count."""
FAILURES = (RatingError, RefusedError, InputError)


class SegmentTerms(NamedTuple):
    """What a segment is priced with."""

    agreement: ServiceAgreement
    currency: str
    zone: str
    history: History
    contexts: ContextFactory


@calculation
def calculate(
    inputs: Inputs,
    agreement_id: str,
    due: Due,
    zone: str,
    history: History,
    contexts: ContextFactory,
) -> Calculation:
    agreement = definition(inputs, ServiceAgreement, agreement_id)
    currency = definition(inputs, Account, agreement.account).currency
    return for_period(inputs, SegmentTerms(agreement, currency, zone, history, contexts), due)


@versioned
def for_period(inputs: Inputs, terms: SegmentTerms, due: Due) -> Calculation:
    agreement, zone = terms.agreement, terms.zone
    usage = UsageParts(inputs, due.source) if due.source else None
    if agreement.subscription:
        definition(inputs, UsageSubscription, agreement.subscription)  # Its dates cut the period.
    used, period = (usage.whole, usage.period) if usage else (Used(), due.whole)
    given = RatingInputs(
        period,
        zone,
        terms.currency,
        used.determinants,
        used.unavailable or {},
        curve=used.curve,
        context=terms.contexts(agreement, period, zone),
        bill_share=share_of(due.period, due.whole, zone),
        is_final=due.is_final,
    )
    earlier: Sequence[str | None] = ()
    depth = 0
    try:
        rates, code = agreement.rates, agreement.rate_code
        taxation = Taxation(inputs, agreement, zone)
        forms = list(
            forms_in_force(
                inputs,
                rates,
                due.period,
                given,
                code,
                is_metered=bool(usage),
                breaks=taxation.changes,
            )
        )
        depth = max(form.history_depth for form, _ in forms)
        if earlier := terms.history(due.period, depth):
            past = [past_period(inputs, agreement, each) for each in earlier]
            forms = [(form, replace(own, history=past)) for form, own in forms]
        rated, error = rate_parts(forms, usage, due), None
        rated.doubts += dict.fromkeys(doubts_of(agreement, forms, rated, due))
        rated.parts = taxation.taxed(rated.parts)
        rated.notes = (*rated.notes, *taxation.notes)
    except FAILURES as failure:
        rated, error = Rated(used.determinants), str(failure)
    return Calculation(
        source=due.source,
        is_usage=True,
        period=due.period,
        determinants=tuple(rated.determinants),
        parts=tuple(rated.parts),
        error=error,
        history=tuple(earlier),
        inputs=inputs.versions,
        answers=inputs.answers,
        engine=RUNNING.get(),
        whole=None if due.whole == due.period else due.whole,
        history_depth=depth,
        is_final=due.is_final,
        supplies=usage.service_points if usage else (),
        reads=tuple(rated.reads),
        notes=tuple(rated.notes),
        doubts=tuple(rated.doubts),
    )


@calculation
def calculate_charge(
    inputs: Inputs,
    agreement_id: str,
    charge_id: str,
    contexts: ContextFactory,
    items: Callable[[BillableCharge], Sequence[Item]],
) -> Calculation:
    agreement = definition(inputs, ServiceAgreement, agreement_id)
    currency = definition(inputs, Account, agreement.account).currency
    charge = required(inputs, BillableCharge, charge_id)
    its, error, notes = charge.state.particulars, None, list[str]()
    try:
        rater = ChargeRater(inputs, contexts, agreement, currency)
        parts = rater.itemized(its, items(charge)) if charge.state.is_itemized else rater.parts(its)
        parts = with_tax(parts, its, currency) if its.tax_percent else parts
        parts, notes = taxed_charge(inputs, agreement, charge.state, parts)
    except FAILURES as failure:
        parts, error = [], str(failure)
    return Calculation(
        source=charge_id,
        is_usage=False,
        period=charge.state.period,
        determinants=tuple(its.quantities),
        parts=tuple(parts),
        error=error,
        history=(),
        inputs=inputs.versions,
        answers=inputs.answers,
        engine=RUNNING.get(),
        notes=tuple(notes),
    )


@versioned
def taxed_charge(
    inputs: Inputs, agreement: ServiceAgreement, charge: ChargeState, parts: list[RatedPart]
) -> tuple[list[RatedPart], list[str]]:
    """With what the bill must say of that. Records that bring their own tax get no other."""
    its = charge.particulars
    if charge.is_of_records and any(e.identifier == TAX for p in parts for e in p.rating.lines):
        return parts, []
    own = taxes_of_product(inputs, its.product)
    taxation = Taxation(inputs, agreement, its.zone, own)
    if its.post_processing and parts:
        return _taxed_post_processing(taxation, its, parts, own is not None), taxation.notes
    taxation.spares_given, days = charge.tally is not None, charge.days_used
    taxed = taxation.taxed(parts, Period.of_days(*days, its.zone) if days else None)
    return taxed, taxation.notes


def _taxed_post_processing(
    taxation: Taxation, charge: Particulars, parts: list[RatedPart], has_product_taxes: bool
) -> list[RatedPart]:
    """Its last lines take back what was billed before, and keep the taxes that that bore."""
    if before := charge.lines:
        parts = [*parts[:-1], with_lines(parts[-1], parts[-1].rating.lines[: -len(before)])]
    has_own = has_product_taxes or any(e.taxes for part in parts for e in part.rating.lines)
    like = () if has_own else charge.taxed_like
    taxed = [each for part in parts for each in taxation.like(part, like)]
    if before:
        taxed[-1] = with_lines(taxed[-1], [*taxed[-1].rating.lines, *before])
    return taxed


def taxes_of_product(inputs: Inputs, key: str) -> Sequence[str] | None:
    """A charge's product need not be configured."""
    found = inputs.aggregate(Configured, f"product:{key}")
    return found.state.body.get("taxes") if found else None


def of_usage(inputs: Inputs, usage_id: str, currency: str) -> RatingInputs:
    usage = UsageParts(inputs, usage_id)
    used = usage.whole
    return RatingInputs(
        usage.period,
        usage.zone,
        currency,
        used.determinants,
        used.unavailable or {},
        curve=used.curve,
    )
