"""Master data: whose usage is calculated, and by which rules."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from meterbook.domain.definition import Definition, Reference
from meterbook.domain.metering.site import ServicePoint
from meterbook.domain.usage.rules import UsageGroup
from meterbook.domain.values.effective import Effective, Succession
from meterbook.domain.values.identity import Key


class ServicePointLink(Effective):
    service_point: Key


class GroupAssignment(Effective):
    group: Key


class UsageSubscription(Definition):
    KIND = "usage_subscription"

    service_points: Annotated[tuple[ServicePointLink, ...], Field(min_length=1)]
    """The first one gives the subscription its zone."""
    usage_groups: Succession[GroupAssignment] = ()

    def references(self) -> Iterator[Reference]:
        yield from ((ServicePoint, link.service_point) for link in self.service_points)
        yield from ((UsageGroup, assignment.group) for assignment in self.usage_groups)
