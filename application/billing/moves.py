"""A move in one step: one stay at a service point ends, and the next begins."""

from datetime import date, datetime, time
from itertools import count

from meterbook.application.batches.batch import BatchCall
from meterbook.application.billing.batches import BILLING, bill_accounts
from meterbook.application.billing.views import BillView, bill_view
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.definitions.lookup import referring
from meterbook.application.ledger.accounts import AccountsService, Amount
from meterbook.application.readings.move_reads import record_move_read
from meterbook.application.results import Issue, issues_of
from meterbook.domain.billing.agreement import Account, ServiceAgreement
from meterbook.domain.billing.bill import Bill
from meterbook.domain.billing.stays import Move, moved
from meterbook.domain.definition import D
from meterbook.domain.errors import InputError, RefusedError
from meterbook.domain.metering.site import ServicePoint
from meterbook.domain.usage.subscription import UsageSubscription
from meterbook.domain.values.identity import KEY_CHARACTERS_MAX
from meterbook.domain.values.value import Value, checked


class MoveOutcome(Value):
    ended: tuple[str, ...]
    started: tuple[str, ...]
    """These two are service agreements."""
    bills: tuple[BillView, ...]
    issues: tuple[Issue, ...]
    warnings: tuple[str, ...]


class AccountsAndMoves(AccountsService):
    def move(
        self,
        point: str,
        *,
        on: date,
        to: str | None = None,
        read: Amount | None = None,
        leaver: str | None = None,
        correct: bool = False,
        undo: bool = False,
        business_date: date | None = None,
    ) -> MoveOutcome:
        """End the stay at a service point as a day begins, and start that of `to` on the same rate.

        The leaver gets a final bill, now or once the day has come and its usage is known. `leaver`
        picks one of several accounts there. `correct` shifts a move that was given a wrong day,
        with its read. `undo` takes back the move of that day.
        """
        day, on = self._commands.business_date(business_date), self._commands.business_date(on)
        if undo and (correct or read is not None):
            raise InputError("--undo takes neither --correct nor --read")
        move = Move(datetime.combine(on, time()), to, leaver, correct, undo)
        return self._commands.run("accounts move", lambda work: _move(work, point, move, read, day))


def _move(work: UnitOfWork, key: str, move: Move, read: Amount | None, day: date) -> MoveOutcome:
    point = work.config.get(ServicePoint, key)
    subscriptions = referring(work, UsageSubscription, ServicePoint, [key])[key]
    stays = referring(work, ServiceAgreement, UsageSubscription, [e.id for e in subscriptions])
    change = moved(move, point.id, subscriptions, [e for each in stays.values() for e in each])
    warnings = []
    if move.to and change.started and not work.config.find(Account, move.to):
        like = work.config.get(Account, change.started[0][0].account)
        shared = like.model_dump(
            include={"currency", "timezone", "bill_cycle", "issuer", "division"}
        )
        work.config.define(checked(Account, id=move.to, **shared))
        warnings.append(f"the account {move.to} is new. Give it a name and an address.")
    for each in change.revised:
        work.config.define(each)
    started = [_start(work, *each, move) for each in change.started]
    issues = list(issues_of(record_move_read(work, point, move.on, read, change.was)))
    touched = [each for each in change.revised if isinstance(each, ServiceAgreement)]
    # An agreement that is canceled gives its time back before the leaver is charged for it.
    touched = (
        sorted(touched, key=lambda e: e.status != "canceled") if move.is_undone else change.ended
    )
    for account in dict.fromkeys(each.account for each in touched):
        call = BatchCall(BILLING.code, 0, day, {})
        issues += bill_accounts(work, call, [account], only_corrections=True)[0].issues
    bills = [bill_view(work, each) for each in work.changed(Bill) if work.is_new(each)]
    return MoveOutcome(
        ended=[each.id for each in change.ended],
        started=started,
        bills=bills,
        issues=issues,
        warnings=warnings,
    )


def _start(
    work: UnitOfWork,
    like: ServiceAgreement,
    end: datetime | None,
    anew: UsageSubscription | None,
    move: Move,
) -> str:
    account, own = work.config.get(Account, move.to or ""), like.subscription
    if account.currency != (currency := work.config.get(Account, like.account).currency):
        raise RefusedError(
            f"account {account.id} is in {account.currency}, and the rate in {currency}"
        )
    if anew:
        own = _free(work, UsageSubscription, f"{anew.id}-{account.id}")
        work.config.define(anew.model_copy(update={"id": own}))
    agreement = ServiceAgreement(
        id=_free(work, ServiceAgreement, f"{account.id}-{like.subscription}"),
        account=account.id,
        subscription=own,
        start=move.on,
        end=end,
        status="pending_stop" if end else "active",
        **{name: getattr(like, name) for name in ("type", "rates", "rate_code", "taxes")},
    )
    work.config.define(agreement)
    return agreement.id


def _free(work: UnitOfWork, kind: type[D], stem: str) -> str:
    stem = stem[: KEY_CHARACTERS_MAX - 6]
    names = (f"{stem}-{number}" if number > 1 else stem for number in count(1))
    return next(name for name in names if not work.config.find(kind, name))
