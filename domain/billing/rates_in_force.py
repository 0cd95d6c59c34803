"""Finds the rate forms that are in force in a period."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime

from meterbook.domain.billing.agreement import RateAssignment, ServiceAgreement
from meterbook.domain.errors import RefusedError
from meterbook.domain.metering.inputs import Inputs, definition
from meterbook.domain.rating.context import RatingContext
from meterbook.domain.rating.contract import RatingInputs
from meterbook.domain.rating.determinants import USUAL
from meterbook.domain.rating.form import RateForm, compile_form
from meterbook.domain.rating.rate import Rate
from meterbook.domain.values.effective import in_turn, uncovered
from meterbook.domain.values.period import Period

ContextFactory = Callable[[ServiceAgreement | None, Period, str], RatingContext]
"""What the rate forms of an agreement can read, for a period in a zone."""


def forms_in_force(
    inputs: Inputs,
    rates: Sequence[RateAssignment],
    period: Period,
    given: RatingInputs,
    code: str | None,
    *,
    is_metered: bool = True,
    breaks: Sequence[datetime] = (),
) -> Iterator[tuple[RateForm, RatingInputs]]:
    """Each version of a rate that is in force, with the inputs for its part of the period.

    Rated as it is, a part costs its share, by days, of what the whole period would.
    """
    parts, measured = [], {each.name for each in given.determinants} | given.unavailable.keys()
    for assignment, assigned in in_turn(rates, period, given.zone):
        rate = definition(inputs, Rate, assignment.rate)
        settings = {"RATE_CODE": code or rate.id.rpartition(":")[2]}
        versions = in_turn(rate.versions, assigned, given.zone)
        for version, part in ((e, piece) for e, own in versions for piece in own.split(breaks)):
            own = replace(given, settings=settings, part=part, rate=rate.id, riders=version.riders)
            form = compile_form(version.source, rate.title).linked(own)
            if is_metered:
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
