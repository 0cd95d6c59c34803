"""What POST and CANCEL_TRAN ask of the ledger."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import Literal, NamedTuple

from meterbook.domain.rating.effects import Cancellation, Effect, Posting
from meterbook.domain.rating.limits import AMOUNT_DIGITS_MAX
from meterbook.domain.rating.runtime.charges import Entry
from meterbook.domain.rating.runtime.records import as_fields
from meterbook.domain.rating.runtime.run import Run
from meterbook.domain.rating.runtime.values import Cell, RunError, Stem, to_number, to_text
from meterbook.domain.rating.world import Payee
from meterbook.domain.values.identity import key_fault
from meterbook.domain.values.money import round_money
from meterbook.domain.values.number import ZERO

_POST_STEPS = 100


class _Way(NamedTuple):
    code: str
    entry: Literal["adjustment", "payment", "refund", "write_off"] = "adjustment"
    balances: Literal["both", "current", "payoff", "none"] = "both"
    is_credit: bool = False
    may_be_a_line: bool = False
    """Whether its amount can be revenue that the bill posts anyway."""


_CHARGE = _Way("REVENUE", may_be_a_line=True)
_WAYS = {
    **dict.fromkeys(("CHARGEORCREDIT", "SERVICE CHARGE"), _CHARGE),
    **dict.fromkeys(("INSTALLMENT", "INSTALLMENT CHARGE"), _CHARGE),
    **dict.fromkeys(
        ("DEFERRED SERVICE CHARGE", "BUDGET SERVICE CHARGE"), _CHARGE._replace(balances="payoff")
    ),
    **dict.fromkeys(
        ("BUDGET BILL CHARGE", "BUDGET BILL TRUEUP"), _Way("REVENUE", balances="current")
    ),
    **dict.fromkeys(("BILL", "STATEMENT"), _CHARGE._replace(balances="none")),
    "TAX": _CHARGE._replace(code="TAX"),
    "ADJUSTMENT": _Way("ADJUSTMENT", may_be_a_line=True),
    "DEPOSIT": _Way("DEPOSIT", may_be_a_line=True),
    "DEPOSIT INTEREST": _Way("DEPOSIT_INTEREST", is_credit=True),
    "DEPOSIT APPLICATION": _Way("DEPOSIT", is_credit=True),
    "PAYMENT": _Way("CASH", "payment", is_credit=True),
    "REFUND": _Way("CASH", "refund"),
    "WRITEOFF": _Way("WRITE_OFF", "write_off", "none"),
}


def post(run: Run, statement: str, stem: Stem) -> None:
    run.spend(_POST_STEPS)
    what = statement.removeprefix("POST ")
    way = _WAYS[what]
    fields = {tail: text for tail, text in as_fields(run, stem).items() if text}
    account, payee = _payee(run, stem, fields)
    for currency in (fields.get("CURRENCY"), payee and payee.currency):
        if currency and currency.upper() != run.inputs.currency:
            raise RunError(f"cannot post {currency[:20]} from a bill in {run.inputs.currency}")
    is_credit = (
        _choice(fields, "CHARGEORCREDIT", ("CH", "CR"), "CR" if way.is_credit else "CH") == "CR"
    )
    amount = _amount(stem, what) * (-1 if is_credit else 1)
    if way.entry in ("payment", "refund") and amount and (amount < 0) != way.is_credit:
        raise RunError(f"{statement} needs an AMOUNT above 0, and takes no CHARGEORCREDIT")
    balances = _balances(what, way, fields)
    code = fields.get("CHARGETYPEID") or way.code
    if fault := key_fault(code):
        raise RunError(f"the charge type cannot be a distribution code: {fault}")
    posting = Posting(
        statement=statement,
        uid=run.new_id("T"),
        account=account,
        agreement=payee and payee.agreement,
        entry=way.entry,
        current=amount if balances in ("both", "current") else ZERO,
        payoff=amount if balances in ("both", "payoff") else ZERO,
        code=code if way.entry == "adjustment" else way.code,
        fields=fields,
    )
    if payee and code in payee.barred_codes:
        raise RunError(f"{code} is a receivable or a clearing code, so it cannot be a charge type")
    run.cause(posting)
    revenue = stem["AMOUNT"].entry if "AMOUNT" in stem else None
    is_own = account == run.world.account
    if revenue and way.may_be_a_line and posting.payoff and is_own and not is_credit:
        run.kept["posted revenue", posting.uid] = revenue
    for tail in ("UIDTRANSACTION", "TRANSACTIONNO"):
        stem[tail] = Cell(posting.uid, {})
    if what == "BILL" and run.world.commits:
        stem["TRANSACTIONTIME"] = Cell(
            datetime.fromisoformat(run.world.fact("time")).astimezone(run.zone), {}
        )


def _choice(fields: dict[str, str], tail: str, allowed: tuple[str, ...], default: str) -> str:
    given = fields.get(tail, default).strip().upper()
    if given not in allowed:
        raise RunError(f'{tail} is {" or ".join(allowed)}, not "{given[:40]}"')
    return given


def _balances(what: str, way: _Way, fields: dict[str, str]) -> str:
    default = "TRUE" if what == "BILL" else "FALSE"
    is_deferred = _choice(fields, "DEFERBALANCE", ("TRUE", "FALSE"), default) == "TRUE"
    if what == "BILL":
        return "none" if is_deferred else "both"
    if what == "INSTALLMENT" and fields.keys() & {"UIDINSTALLMENTPLAN", "INSTALLMENTPLANNO"}:
        return "current"  # The plan's deferred charge is owed already.
    can_wait = way.balances == "both" and way.entry == "adjustment"
    return "payoff" if is_deferred and can_wait else way.balances


def _amount(stem: Stem, what: str) -> Decimal:
    value = stem.value("AMOUNT")
    if value is None and what not in ("WRITEOFF", "STATEMENT"):
        raise RunError(f"POST {what} needs an AMOUNT")
    amount = to_number(value.replace("$", "", 1) if isinstance(value, str) else value)
    if amount and amount.adjusted() >= AMOUNT_DIGITS_MAX:
        raise RunError(f"{amount:.3E} is too large to post")
    return amount


def _payee(run: Run, stem: Stem, fields: dict[str, str]) -> tuple[str | None, Payee | None]:
    plan = run.cell(fields.get("SERVICEPLAN", "").upper()).value
    service = to_text(plan.value("SERVICETYPECODE")) if isinstance(plan, Stem) else None
    account = fields.get("ACCOUNTID") or run.world.account
    for each in filter(None, (account, fields.get("DEFACCOUNTID"))):
        if found := run.world.payee(each, service):
            return each, found
    if run.world.commits:
        raise RunError(f"there is no account {(account or '')[:64]!r} with a service agreement")
    return account, None


def cancel(run: Run, stem: Stem) -> None:
    run.spend(_POST_STEPS + len(run.effects) // 8)
    fields = as_fields(run, stem)
    uid = fields.get("UID") or fields.get("UIDTRANSACTION")
    account, number = fields.get("ACCOUNTID") or run.world.account, fields.get("TRANSACTIONID")
    if not (uid or number):
        raise RunError("CANCEL_TRAN needs a UID, or a TRANSACTIONID")
    for index, each in reversed(list(enumerate(run.effects))):
        if isinstance(each, Posting) and (
            each.uid == uid
            if uid
            else (each.account, each.fields.get("TRANSACTIONID")) == (account, number)
        ):
            run.drop(index)
            return
    entry = run.world.entry(uid, account, number)
    if entry is None and run.world.commits:
        raise RunError(f"there is no transaction {(uid or number or '')[:64]} to cancel")
    reason = ": ".join(filter(None, (fields.get("CANCELREASONCODE"), fields.get("CANCELNOTE"))))
    run.cause(
        Cancellation(entry=entry or uid or number, reason=reason or "canceled by a rate form")
    )


def settled(run: Run, share: Decimal, total: Entry | None) -> Iterator[Effect]:
    """The run's effects, once the lines are known. What a line posts is not posted again."""
    for each in run.effects:
        if isinstance(each, Posting):
            revenue: Entry | None = run.kept.get(("posted revenue", each.uid))
            billed = ZERO if not revenue else revenue.amount if revenue is total else revenue.shown
            scale = share if each.entry == "adjustment" else 1
            amounts = {
                name: round_money(getattr(each, name) * scale - billed, run.inputs.currency)
                for name in ("current", "payoff")
            }
            each = each.model_copy(update=amounts)
        yield each
