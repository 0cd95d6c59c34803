"""Tries a rate form on an account's history, beside the tariff that it has."""

from dataclasses import dataclass, replace
from datetime import timedelta
from decimal import Decimal

from meterbook.application.commands.inputs import Recording
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.ledger.books import books_of
from meterbook.application.ports.store import Query, where
from meterbook.application.rate_forms.totals import Totals, totals_of
from meterbook.application.rate_forms.trials import of_sent_usage
from meterbook.application.rating.context import StoreContext
from meterbook.application.usage.rows import USAGE, UsageRow
from meterbook.application.usage.views import UsageSummary, usage_summary
from meterbook.domain.billing.agreement import Account, ServiceAgreement
from meterbook.domain.errors import InputError, NotFoundError, RefusedError
from meterbook.domain.rating.contract import RatingError, RatingInputs
from meterbook.domain.rating.form import RateForm, compile_form
from meterbook.domain.rating.rate import Rate, RateVersion
from meterbook.domain.usage.transaction import UsageStatus
from meterbook.domain.values.effective import in_turn
from meterbook.domain.values.number import ZERO
from meterbook.domain.values.period import Period

FORM = "your form"
PERIODS_MAX = 24


@dataclass(frozen=True)
class Priced:
    totals: Totals
    warnings: tuple[str, ...]


Outcome = Priced | RatingError | InputError


@dataclass(frozen=True)
class Tried:
    usage: UsageSummary
    current: Outcome | None
    new: Outcome


@dataclass(frozen=True)
class UsageHistory:
    agreement: ServiceAgreement
    rate: str | None
    currency: str
    periods: list[Tried]

    @property
    def totals(self) -> tuple[Decimal, Decimal] | None:
        """Only if both priced every period, so that a failure does not look cheap."""
        current, new = (
            [each.totals.total for each in side if isinstance(each, Priced)]
            for side in ([e.current for e in self.periods], [e.new for e in self.periods])
        )
        return (
            (sum(current, ZERO), sum(new, ZERO))
            if len(current) == len(new) == len(self.periods)
            else None
        )


def metered_agreement(work: UnitOfWork, key: str) -> ServiceAgreement:
    """By its own id, or by that of an account that has just one."""
    if not work.config.find(Account, key):
        if found := work.config.find(ServiceAgreement, key):
            return found
        raise NotFoundError(f"there is no account or agreement {key!r}")
    metered = [each for each in books_of(work, key).agreements.values() if each.subscription]
    if len(metered) != 1:
        names = ", ".join(each.id for each in metered)
        raise RefusedError(
            f"name one of account {key}'s agreements: {names}"
            if names
            else f"account {key} has no meter"
        )
    return metered[0]


def current_rate(
    work: UnitOfWork, agreement: ServiceAgreement | Rate
) -> tuple[Rate, RateVersion] | None:
    """The one in force now, or else the last."""
    now = Period(start=work.by.at, end=work.by.at + timedelta(seconds=1))
    if isinstance(agreement, Rate):
        rate = agreement
    elif agreement.rates:
        rate = work.config.get(
            Rate, next(in_turn(agreement.rates, now, "UTC"), agreement.rates[-1:])[0].rate
        )
    else:
        return None
    return rate, next(in_turn(rate.versions, now, "UTC"), rate.versions[-1:])[0]


def checked_form(work: UnitOfWork, text: str, riders: dict[str, str]) -> RateForm:
    """With its riders. Raise InputError with every fault."""
    day = work.today
    period = Period.of_days(day, day + timedelta(days=1), "UTC")
    context = StoreContext(lambda: Recording(work), None, None, period, "UTC", commits=False)
    return compile_form(text, FORM).check(
        RatingInputs(period, "UTC", "USD", context=context, riders=riders)
    )


def try_on_history(work: UnitOfWork, text: str, agreement: ServiceAgreement) -> UsageHistory:
    """Both are run on each period's own usage, with the history that was billed."""
    sent = where(subscription=agreement.subscription or "", status=UsageStatus.SENT, billable=True)
    rows = work.store.select(Query(USAGE, sent, ("end",), PERIODS_MAX, is_descending=True))
    rows = [row for row in reversed(rows) if agreement.within(row.period, row.zone)]
    if not rows:
        raise RefusedError(f"{agreement.id} has no sent usage to try the form on")
    rate, version = current_rate(work, agreement) or (None, None)
    periods = []
    for row in rows:
        given = _inputs(work, agreement, row)
        given = replace(
            given, rate=rate.id if rate else None, riders=version.riders if version else {}
        )
        current = _rated(version.source, rate.title, given) if rate and version else None
        periods.append(Tried(usage_summary(row), current, _rated(text, FORM, given)))
    currency = work.config.get(Account, agreement.account).currency
    return UsageHistory(agreement, rate.title if rate else None, currency, periods)


def _inputs(work: UnitOfWork, agreement: ServiceAgreement, row: UsageRow) -> RatingInputs:
    recording = Recording(work)
    given = of_sent_usage(recording, agreement, row)
    context = StoreContext(
        lambda: recording, None, agreement, given.period, given.zone, commits=False
    )
    return replace(given, context=context, part=agreement.within(given.period, given.zone))


def _rated(text: str, name: str, given: RatingInputs) -> Outcome:
    try:
        rating = compile_form(text, name).rate(given)
    except (RatingError, InputError) as error:
        return error
    return Priced(totals_of(rating, given.currency), rating.warnings)
