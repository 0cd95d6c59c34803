"""Checks that items of particular kinds agree with one another."""

from collections.abc import Iterator
from datetime import UTC, datetime
from functools import cache

from meterbook.application.batches.codes import is_reserved
from meterbook.application.configuration.currencies import form_currency
from meterbook.application.configuration.findings import suggestion
from meterbook.application.configuration.proposal import Proposal, name_of
from meterbook.application.definitions.lookup import DEFINITIONS
from meterbook.domain.billing.agreement import Account, ServiceAgreement
from meterbook.domain.billing.taxes import Tax
from meterbook.domain.metering.cycle import MeasurementCycle
from meterbook.domain.metering.site import Device, InstallEvent, ServicePoint
from meterbook.domain.rating.rate import Rate
from meterbook.domain.usage.provider import ServiceProvider
from meterbook.domain.usage.subscription import SubscriptionType, UsageSubscription
from meterbook.domain.values.effective import closed, resolve

_EARLIEST, _LATEST = datetime.min.replace(tzinfo=UTC), datetime.max.replace(tzinfo=UTC)


def check_installs(proposal: Proposal) -> None:
    """A device is at one service point at a time."""
    points = proposal.given(ServicePoint)
    devices = {install.device for point in points for install in point.installs}
    stays: dict[str, list[tuple[ServicePoint, InstallEvent]]] = {key: [] for key in devices}
    for point in (*proposal.others(ServicePoint, Device, devices), *points):
        for install in closed(point.installs):
            stays.get(install.device, []).append((point, install))
    for device in sorted(key for key, found in stays.items() if found[1:]):
        for first, second in _clashes(stays[device]):
            point, other = (second, first) if proposal.has(second) else (first, second)
            if proposal.has(point):
                cause = f"the device {device!r} is at the service point {other.id!r} at that time"
                remedy = "End one installation before the other starts."
                proposal.refuse(point, Device(id=device), cause, remedy)


def _clashes(
    stays: list[tuple[ServicePoint, InstallEvent]],
) -> Iterator[tuple[ServicePoint, ServicePoint]]:
    spans = [
        (
            resolve(install.start, point.timezone) if install.start else _EARLIEST,
            resolve(install.end, point.timezone) if install.end else _LATEST,
            point,
        )
        for point, install in stays
    ]
    reached, holder = _EARLIEST, stays[0][0]
    for start, end, point in sorted(spans, key=lambda span: span[0]):
        if start < reached and point is not holder:
            yield holder, point
        if end > reached:
            reached, holder = end, point


def check_routes(proposal: Proposal) -> None:
    for point in proposal.affected(ServicePoint, MeasurementCycle):
        for assignment in point.cycles:
            cycle, route = proposal.find(MeasurementCycle, assignment.cycle), assignment.route
            if not cycle or route in cycle.routes or (not route and len(cycle.routes) == 1):
                continue
            if proposal.has(point):
                lack = f"has no route {route!r}" if route else "has several routes, so name one"
                remedy = suggestion(route or "", cycle.routes)
                proposal.refuse(point, cycle, f"the cycle {cycle.id!r} {lack}", remedy)
            elif proposal.has(cycle):
                state = f"is on the route {route!r}" if route else "names no route"
                cause = f"the service point {point.id!r} {state}"
                proposal.refuse(cycle, ("routes",), cause, "Give it one of these routes.")


def check_zones(proposal: Proposal) -> None:
    for subscription in proposal.affected(UsageSubscription, ServicePoint):
        found = (proposal.find(ServicePoint, e.service_point) for e in subscription.service_points)
        points = list(filter(None, found))
        if odd := next((each for each in points if each.timezone != points[0].timezone), None):
            zones = " and ".join(f"{each.id!r} is in {each.timezone}" for each in (points[0], odd))
            cause = f"the service points of {subscription.id!r} must share a zone, but {zones}"
            if proposal.has(subscription):
                proposal.refuse(subscription, odd, cause)
            elif given := next(filter(proposal.has, (odd, *points)), None):
                proposal.refuse(given, ("timezone",), cause)


def check_currencies(proposal: Proposal) -> None:
    """Each version of a rate that an agreement uses is in its account's currency, or in none."""
    currency_of = cache(form_currency)
    for agreement in proposal.affected(ServiceAgreement, Account, Rate):
        account = proposal.find(Account, agreement.account)
        for assignment in closed(agreement.rates):
            rate = proposal.find(Rate, assignment.rate)
            if not (rate and account):
                continue
            used = (each for each in closed(rate.versions) if each.overlaps(assignment))
            found = {currency_of(each.source) for each in used if each.overlaps(agreement)}
            if others := sorted(each for each in found if each and each != account.currency):
                cause = (
                    f"the rate {rate.id!r} is in {others[0]}, "
                    f"but the account {account.id!r} that uses it is in {account.currency}"
                )
                if proposal.has(agreement):
                    proposal.refuse(agreement, rate, cause)
                elif proposal.has(rate):
                    proposal.refuse(rate, (), cause)
                elif proposal.has(account):
                    proposal.refuse(account, ("currency",), cause)


def check_batch_codes(proposal: Proposal) -> None:
    if not (given := proposal.given(ServiceProvider)):
        return
    rows = proposal.work.select(DEFINITIONS, kind=ServiceProvider.KIND)
    stored = proposal.work.config.get_all(ServiceProvider, [row.key for row in rows])
    owners: dict[str, ServiceProvider] = {}
    for provider in (*(each for each in stored if not proposal.has(each)), *given):
        for index, method in enumerate(provider.processing_methods):
            if not method.batch:
                continue
            code, trail = method.batch.upper(), ("processing_methods", index, "batch")
            owner = owners.setdefault(code, provider)
            is_taken = proposal.has(provider) and is_reserved(proposal.work.catalog, code)
            if is_taken or (proposal.has(provider) and owner is not provider):
                user = "a built-in batch" if is_taken else f"the provider {owner.id!r}"
                proposal.refuse(provider, trail, f"{user} has the code {code}", "Choose another.")


def warn_of_lacking_terms(proposal: Proposal) -> None:
    for each in proposal.affected(UsageSubscription, SubscriptionType):
        of_type = proposal.find(SubscriptionType, each.type) if each.type else None
        terms = (each, of_type) if of_type else (each,)
        lacks = {
            "recipient": not any(term.recipient for term in terms),
            "usage group": not any(term.usage_groups for term in terms),
        }
        if not (lacking := " and no ".join(name for name, holds in lacks.items() if holds)):
            continue
        if draft := proposal.drafts.get(name_of(each)):
            proposal.warnings.about(draft, (), f"it has no {lacking}, itself or by its type")
        elif of_type:
            cause = f"it leaves subscriptions of this type with no {lacking}"
            proposal.warnings.about(proposal.drafts[name_of(of_type)], (), cause)


def warn_of_forgotten_devices(proposal: Proposal) -> None:
    """A meter exchange is easily written as the new meter alone, which disowns past readings."""
    for before, after in proposal.revised(ServicePoint):
        if gone := {e.device for e in before.installs} - {e.device for e in after.installs}:
            cause = f"the device {min(gone)!r} is left out, so its readings no longer count here"
            remedy = "If it was exchanged, keep it, with the date of its removal."
            proposal.warnings.about(proposal.drafts[name_of(after)], ("installs",), cause, remedy)


def warn_of_undated_customers(proposal: Proposal) -> None:
    for before, after in proposal.revised(Account):
        if before.customer != after.customer and not (before.customers or after.customers):
            cause = "its new customer counts for past periods too, and so do pooled prices"
            remedy = "If it changes on a date, give `customers`, each with its start."
            proposal.warnings.about(proposal.drafts[name_of(after)], ("customer",), cause, remedy)


def warn_of_unknown_taxes(proposal: Proposal) -> None:
    for account in proposal.given(Account):
        for key in (e.tax for e in account.exemptions if e.tax and not proposal.find(Tax, e.tax)):
            cause = f"there is no tax {key!r}, so it exempts only from a rate form's of that name"
            proposal.warnings.about(proposal.drafts[name_of(account)], ("exemptions",), cause)
