"""What version 0.1.0 did otherwise."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, tzinfo

from meterbook.domain.billing.agreement import ServiceAgreement
from meterbook.domain.billing.calculation import (
    FAILURES,
    SegmentTerms,
    for_period,
    of_usage,
    taxed_charge,
)
from meterbook.domain.billing.calendar import Due
from meterbook.domain.billing.charge import ChargeState
from meterbook.domain.billing.charge_rating import namesakes
from meterbook.domain.billing.history import past_period
from meterbook.domain.billing.rates_in_force import forms_in_force
from meterbook.domain.billing.segment import Calculation, RatedPart
from meterbook.domain.errors import RefusedError
from meterbook.domain.metering.channel import Channel, Direction
from meterbook.domain.metering.inputs import Inputs
from meterbook.domain.metering.readings import MeterReadings
from meterbook.domain.metering.registers import Register
from meterbook.domain.rating.contract import Line
from meterbook.domain.rating.runtime.values import parse_instant
from meterbook.domain.usage.channel_assignments import is_signed, until_relieved
from meterbook.domain.usage.sources import all_reads, reads_near, trued_up
from meterbook.domain.values.period import Period


@is_signed.until("0.1.0")
def _negative_gas_is_export(channel: Channel) -> bool:
    return channel.direction is Direction.NET


@trued_up.until("0.1.0")
def _imported_estimates_stand(register: Register) -> Register:
    return register


@for_period.until("0.1.0")
def _share_the_periods_cost_by_days(inputs: Inputs, terms: SegmentTerms, due: Due) -> Calculation:
    """Usage was never cut, and a history was the last 36 segments."""
    agreement, given = terms.agreement, of_usage(inputs, due.source, terms.currency)
    if (period := agreement.within(given.period, given.zone)) is None:
        raise RefusedError(f"{agreement.id} is not in force for usage transaction {due.source}")
    earlier: list[str | None] = []
    try:
        given = replace(given, context=terms.contexts(agreement, given.period, given.zone))
        forms = list(forms_in_force(inputs, agreement.rates, period, given, agreement.rate_code))
        depth = min(max(form.history_depth for form, _ in forms), 36)
        places = terms.history(given.period, depth)
        names = (name for place in places for name in (place or "-").split())
        earlier = [name if name.startswith("S-") else None for name in names][:depth]
        past = [past_period(inputs, agreement, each) for each in earlier]
        parts = [
            RatedPart(
                period=own.effective, rate=own.rate, rating=form.rate(replace(own, history=past))
            )
            for form, own in forms
        ]
        error = None
    except FAILURES as failure:
        parts, error = [], str(failure)
    return Calculation(
        source=due.source,
        is_usage=True,
        period=period,
        determinants=tuple(given.determinants),
        parts=tuple(parts),
        error=error,
        history=tuple(earlier),
        inputs=inputs.versions,
        answers=inputs.answers,
        engine="0.1.0",
    )


@until_relieved.until("0.1.0")
def _a_register_serves_on_beside_usage(
    inputs: Inputs, readings: MeterReadings, register: Channel, period: Period
) -> Period:
    return period


reads_near.until("0.1.0")(all_reads)  # The finest of all its reads set a register's decimal places.


@namesakes.until("0.1.0")
def _only_the_last_line_of_a_name_is_subtracted(lines: Sequence[Line]) -> list[Line]:
    return list({each.name: each for each in lines}.values())


@taxed_charge.until("0.1.0")
def _tax_is_a_line_like_any_other(
    inputs: Inputs, agreement: ServiceAgreement, charge: ChargeState, parts: list[RatedPart]
) -> tuple[list[RatedPart], list[str]]:
    return parts, []


@parse_instant.until("0.1.0")
def _a_time_with_an_offset_is_no_date(text: str, zone: tzinfo) -> datetime | None:
    return None
