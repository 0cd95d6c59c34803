"""Usage transactions, for users."""

from meterbook.application.journal.journal import Journal
from meterbook.application.results import Issue, Moment, QuantityView, edges
from meterbook.application.usage.rows import USAGE
from meterbook.domain.usage.result import UsageException, combined
from meterbook.domain.usage.transaction import UsageTransaction
from meterbook.domain.values.value import Value


class UsageSummary(Value):
    id: str
    subscription: str
    status: str
    start: Moment
    end: Moment
    sub_transactions: tuple[str, ...] = ()


class UsageList(Value):
    usage: tuple[UsageSummary, ...]


class UsageView(UsageSummary):
    determinants: tuple[QuantityView, ...]
    unavailable: dict[str, str]
    exceptions: tuple[UsageException, ...]
    replaces: str | None


def usage_view(transaction: UsageTransaction) -> UsageView:
    state, result = transaction.state, transaction.state.result
    determinants, unavailable = combined(result.periods if result else ())
    return UsageView(
        id=transaction.id,
        subscription=state.subscription,
        status=state.status,
        **edges(state.period, state.zone),
        determinants=tuple(QuantityView.of(each, state.zone) for each in determinants),
        unavailable=unavailable,
        exceptions=result.exceptions if result else (),
        replaces=state.replaces,
    )


def usage_issues(transaction: UsageTransaction, account: str | None = None) -> list[Issue]:
    if not (concern := transaction.concern):
        return []
    span = edges(transaction.state.period, transaction.state.zone)
    return [Issue(**dict(concern), subject=transaction.id, account=account, **span)]


class UsageService:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal

    def list(self, *, subscription: str | None = None, status: str | None = None) -> UsageList:
        order = ("subscription", "start", "id")
        rows = self._journal.select(USAGE, order=order, subscription=subscription, status=status)
        return UsageList(
            usage=tuple(
                UsageSummary(
                    id=row.id,
                    subscription=row.subscription,
                    status=row.status,
                    **edges(row.period, row.zone),
                )
                for row in rows
            )
        )

    def show(self, usage_id: str) -> UsageView:
        return self._journal.read(lambda work: usage_view(work.get(UsageTransaction, usage_id)))
