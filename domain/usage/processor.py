"""The usage processor: runs a group's rules over a period."""

from meterbook.domain.engine import VERSION
from meterbook.domain.errors import InputError, RefusedError
from meterbook.domain.metering.inputs import Inputs, definition
from meterbook.domain.usage.determinants import Determinants
from meterbook.domain.usage.measurements import gather
from meterbook.domain.usage.result import Severity, UsageException, UsagePeriod, UsageResult
from meterbook.domain.usage.rules import (
    IntervalRule,
    Rule,
    ScalarRule,
    StandardRule,
    TimeOfUseRule,
    UsageGroup,
)
from meterbook.domain.usage.subscription import UsageSubscription
from meterbook.domain.values.effective import in_turn
from meterbook.domain.values.period import Period


def calculate(inputs: Inputs, subscription_id: str, period: Period, zone: str) -> UsageResult:
    periods, exceptions = [], []
    try:
        subscription = definition(inputs, UsageSubscription, subscription_id)
        assigned = next(in_turn(subscription.usage_groups, period, zone), None)
        if assigned is None:
            raise RefusedError("no usage group is in force")
        group = definition(inputs, UsageGroup, assigned[0].group)
        found = Determinants(gather(inputs, subscription, period, zone), zone)
        for rule in group.rules:
            _apply(rule, found)
        periods.append(
            UsagePeriod(
                period=period,
                group=group.id,
                quantities=tuple(found.quantities.values()),
                unavailable=found.unavailable,
                sources=tuple(found.sources),
            )
        )
    except (RefusedError, InputError) as error:
        exceptions.append(UsageException(severity=Severity.TERMINATE, message=str(error)))
    return UsageResult(
        periods=tuple(periods), exceptions=tuple(exceptions), inputs=inputs.versions, engine=VERSION
    )


def _apply(rule: Rule, found: Determinants) -> None:
    match rule:
        case StandardRule():
            found.standard()
        case ScalarRule():
            found.scalar(rule)
        case IntervalRule():
            found.interval(rule)
        case TimeOfUseRule():
            found.time_of_use(rule)
