"""Master data: whose usage is calculated, by which rules, and for whom."""

from collections.abc import Iterator
from typing import Annotated, Self

from pydantic import Field, model_validator

from meterbook.domain.definition import Definition, Reference
from meterbook.domain.metering.inputs import Inputs, definition
from meterbook.domain.metering.site import ServicePoint
from meterbook.domain.usage.provider import ServiceProvider
from meterbook.domain.usage.rules import UsageGroup
from meterbook.domain.values.effective import DatedTexts, Effective, Succession
from meterbook.domain.values.identity import Key
from meterbook.domain.values.period import Period
from meterbook.domain.values.value import listed


class ServicePointLink(Effective):
    service_point: Key


class GroupAssignment(Effective):
    group: Key


class _Terms(Definition):
    """What a subscription leaves out, its type supplies."""

    recipient: Key | None = None
    usage_groups: Annotated[Succession[GroupAssignment], listed("group")] = ()
    approval_required: bool | None = None
    prorate: bool | None = None
    """Whether a change of group within a period gives each group its own part."""

    def references(self) -> Iterator[Reference]:
        if self.recipient:
            yield ServiceProvider, self.recipient
        yield from ((UsageGroup, assignment.group) for assignment in self.usage_groups)


class SubscriptionType(_Terms):
    KIND = "usage_subscription_type"


class UsageSubscription(_Terms, Effective):
    KIND = "usage_subscription"

    type: Key | None = None
    external_id: Key | None = None
    service_points: Annotated[
        tuple[ServicePointLink, ...], Field(min_length=1), listed("service_point")
    ]
    """The first one gives the subscription its zone."""
    attributes: dict[Key, DatedTexts] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _counts_each_point_once(self) -> Self:
        seen: dict[str, list[ServicePointLink]] = {}
        for link in self.service_points:
            if any(link.overlaps(other) for other in seen.setdefault(link.service_point, [])):
                raise ValueError(
                    f"the service point {link.service_point!r} is linked twice at once"
                )
            seen[link.service_point].append(link)
        return self

    def references(self) -> Iterator[Reference]:
        yield from super().references()
        if self.type:
            yield SubscriptionType, self.type
        yield from ((ServicePoint, link.service_point) for link in self.service_points)

    def aliases(self) -> Iterator[str]:
        if self.external_id:
            yield external_alias(self.external_id)

    def terms(self, inputs: Inputs) -> list[_Terms]:
        """Its own terms, then its type's."""
        return [self, definition(inputs, SubscriptionType, self.type)] if self.type else [self]

    def recipient_in(self, inputs: Inputs) -> ServiceProvider | None:
        key = next((each.recipient for each in self.terms(inputs) if each.recipient), None)
        return definition(inputs, ServiceProvider, key) if key else None

    def needs_approval(self, inputs: Inputs) -> bool:
        stated = (each.approval_required for each in self.terms(inputs))
        return next((each for each in stated if each is not None), False)

    def prorates(self, inputs: Inputs) -> bool:
        return next(
            (each.prorate for each in self.terms(inputs) if each.prorate is not None), False
        )

    def served(self, period: Period, zone: str) -> Period | None:
        """The part of a period in which it is in force and has a service point."""
        parts = [part for link in self.service_points if (part := link.within(period, zone))]
        return self.within(Period.spanning(parts), zone) if parts else None

    def zone(self, inputs: Inputs) -> str:
        return definition(inputs, ServicePoint, self.service_points[0].service_point).timezone


def external_alias(external_id: str) -> str:
    return f"external_id:{external_id}"
