"""Checks that no change makes recorded usage or bills mean something else."""

from collections.abc import Collection

from meterbook.application.billing.rows import SEGMENTS
from meterbook.application.configuration.lookup import REFERENCES, referring
from meterbook.application.configuration.proposal import Proposal
from meterbook.application.journal.work import Work
from meterbook.application.usage.rows import USAGE
from meterbook.domain.billing.agreement import Account, ServiceAgreement
from meterbook.domain.metering.site import ServicePoint
from meterbook.domain.usage.subscription import UsageSubscription


def check_recorded_zones(proposal: Proposal) -> None:
    work = proposal.work
    moved = {
        ServicePoint.stream(after.id): (before, after)
        for before, after in proposal.revised(ServicePoint)
        if before.timezone != after.timezone
    }
    # These rows outlive a link, as the usage that was calculated through it does.
    links = work.select(REFERENCES, target=set(moved), kind=UsageSubscription.KIND) if moved else []
    used = _with_usage(work, {link.key for link in links})
    for stream in sorted({link.target for link in links if link.key in used}):
        before, after = moved[stream]
        cause = f"it has usage transactions in {before.timezone}, so its zone cannot change"
        proposal.refuse(after, ("timezone",), cause, "Add a new service point instead.")


def check_relinked_zones(proposal: Proposal) -> None:
    """A subscription would change its zone by changing its service points, too."""
    revised = proposal.revised(UsageSubscription)
    proposal.load(name for before, _ in revised for name in before.references())
    moved = {}
    for before, after in revised:
        old = proposal.before(ServicePoint, before.service_points[0].service_point)
        new = proposal.find(ServicePoint, after.service_points[0].service_point)
        if old and new and old.id != new.id and old.timezone != new.timezone:
            moved[after.id] = (after, old, new)
    for key in sorted(_with_usage(proposal.work, set(moved))):
        subscription, old, new = moved[key]
        cause = f"it has usage transactions in {old.timezone}, and {new.id!r} is in {new.timezone}"
        proposal.refuse(subscription, new, cause, "Add a new subscription instead.")


def check_recorded_accounts(proposal: Proposal) -> None:
    accounts = [(b, a) for b, a in proposal.revised(Account) if b.currency != a.currency]
    moved = [(b, a) for b, a in proposal.revised(ServiceAgreement) if b.account != a.account]
    held = referring(proposal.work, ServiceAgreement, Account, [each.id for each, _ in accounts])
    keys = {each.id for found in held.values() for each in found} | {each.id for each, _ in moved}
    rows = proposal.work.select(SEGMENTS, agreement=keys) if keys else []
    billed = {row.agreement for row in rows}
    for before, after in accounts:
        if any(agreement.id in billed for agreement in held[after.id]):
            cause = f"it has bill segments in {before.currency}, so its currency cannot change"
            proposal.refuse(after, ("currency",), cause, "Add a new account instead.")
    for old, new in moved:
        if new.id in billed:
            cause = f"it has bill segments on {old.account!r}, so its account cannot change"
            proposal.refuse(new, ("account",), cause, "End it, and add a new agreement.")


def _with_usage(work: Work, subscriptions: Collection[str]) -> set[str]:
    rows = work.select(USAGE, subscription=subscriptions) if subscriptions else []
    return {row.subscription for row in rows}
