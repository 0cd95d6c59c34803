"""Bills, as users see them."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from meterbook.application.billing.rows import BillRow, bill_row
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.results import Moment, edges
from meterbook.domain.billing.bill import Bill, BudgetStanding
from meterbook.domain.billing.credit_note import CreditNote
from meterbook.domain.billing.ledger import Activity
from meterbook.domain.billing.segment import BillSegment, Calculation
from meterbook.domain.billing.sending import Sent
from meterbook.domain.billing.taxes import usual_wording
from meterbook.domain.billing.taxing import line_taxes, taxes_of
from meterbook.domain.rating.contract import Line
from meterbook.domain.rating.effects import Effect
from meterbook.domain.rating.language.source import printable
from meterbook.domain.values.contacts import creditor_reference
from meterbook.domain.values.money import round_money
from meterbook.domain.values.number import ZERO, Number
from meterbook.domain.values.period import Period
from meterbook.domain.values.tax import TaxAmount, added_tax
from meterbook.domain.values.value import Value, changed
from meterbook.domain.values.zone import local

_Date = date


class LineView(Value):
    name: str
    quantity: Number | None
    unit: str | None
    rate: Number | None
    amount: Number


_OF_A_LINE = tuple(LineView.model_fields)


class BillLine(LineView):
    agreement: str
    segment: str
    start: Moment
    end: Moment
    is_tax: bool = False
    """It is a tax that is added to the whole bill, and names the first segment that bears it."""


class TaxView(Value):
    name: str
    percent: Number
    taxable: Number
    amount: Number
    included: bool
    """The other lines have it in them."""
    category: str
    wording: str | None
    """Why none is charged."""


class EffectView(Value):
    """Something that a rate form causes beside its lines."""

    kind: str
    description: str


class SegmentView(Value):
    id: str
    agreement: str
    status: str
    source: str
    """Its usage transaction or billable charge."""
    start: Moment
    end: Moment
    total: Number
    current_amount: Number | None
    estimated: bool
    warnings: tuple[str, ...]
    effects: tuple[EffectView, ...]
    is_final: bool = False
    notes: tuple[str, ...] = ()
    """How it was prorated or shared."""


class Change(Value):
    """One line of a rebill, old against new."""

    agreement: str
    start: Moment
    end: Moment
    name: str
    old: LineView | None
    new: LineView | None
    difference: Number


class BillSummary(Value):
    id: str
    account: str
    status: str
    origin: str
    start: Moment
    end: Moment
    currency: str
    total: Number
    number: int | None
    date: _Date | None
    due_date: _Date | None
    amount_due: Number | None
    payment_reference: str | None = None


class BillView(BillSummary):
    """The balances are None until it is complete."""

    estimated: bool
    lines: tuple[BillLine, ...]
    segments: tuple[SegmentView, ...]
    net: Number
    taxes: tuple[TaxView, ...] = ()
    past_due: Number | None = None
    """The part of `amount_due` that was overdue when it was issued."""
    credit_notes: tuple[str, ...] = ()
    previous_balance: Number | None = None
    payments: Number | None = None
    adjustments: Number | None = None
    corrections: Number | None = None
    budget_due: Number | None = None
    new_charges: Number | None = None
    payoff_balance: Number | None = None
    activity: tuple[Activity, ...] = ()
    budgets: tuple[BudgetStanding, ...]
    replaces: tuple[str, ...]
    changes: tuple[Change, ...]
    reason: str | None
    """Why it was canceled."""
    sent: tuple[Sent, ...] = ()


def effect_view(effect: Effect) -> EffectView:
    return EffectView(kind=effect.kind, description=printable(effect.description))


def line_view(line: Line) -> LineView:
    return LineView(
        name=line.name, quantity=line.quantity, unit=line.unit, rate=line.rate, amount=line.amount
    )


def _summary(row: BillRow) -> dict[str, Any]:
    fields = row._asdict()
    zone, issued, *_ = map(fields.pop, ("zone", "issued", "window", "is_empty", "run", "settled"))
    fields["payment_reference"] = creditor_reference(row.number) if row.number else None
    return fields | {"start": local(row.start, zone), "end": local(row.end, zone), "date": issued}


def bill_summary(row: BillRow) -> BillSummary:
    return BillSummary(**_summary(row))


def bill_view(work: UnitOfWork, bill: Bill) -> BillView:
    segments, done = work.get_all(BillSegment, bill.state.segments), bill.state.completion
    replaced = {each.id: work.get_all(BillSegment, each.state.replaces) for each in segments}
    currency = bill.state.currency
    taxes = taxes_of([each.state.calculation for each in segments], currency)
    return BillView(
        **_summary(bill_row(bill)) | (dict(done.statement) if done else {}),
        estimated=any(each.state.calculation.estimated for each in segments),
        lines=lines_shown(segments, taxes),
        net=bill.state.total - sum(each.amount for each in taxes),
        taxes=tuple(map(tax_view, taxes)),
        past_due=round_money(done.past_due, currency) if done else None,
        credit_notes=tuple(map(CreditNote.stream, bill.state.credit_notes)),
        segments=tuple(map(segment_view, segments)),
        budgets=done.budgets if done else (),
        replaces=tuple(
            dict.fromkeys(old.state.bill or "" for each in replaced.values() for old in each)
        ),
        changes=tuple(_all_changes(segments, replaced, currency)),
        reason=bill.state.reason,
        sent=bill.state.sent,
    )


def tax_view(tax: TaxAmount) -> TaxView:
    rate = tax.rate
    return TaxView(
        **rate.model_dump(include={"name", "percent", "included", "category"}),
        wording=rate.wording or usual_wording(rate.category, rate.name),
        taxable=tax.taxable,
        amount=tax.amount,
    )


def lines_shown(
    segments: Sequence[BillSegment], taxes: Sequence[TaxAmount]
) -> tuple[BillLine, ...]:
    lines = [line for each in segments for line in _lines(each)]
    for tax in (each for each in taxes if each.rate.percent and not each.rate.included):
        own = [
            (segment, part.period)
            for segment in segments
            for part in segment.state.calculation.parts
            if any(tax.rate in line.taxes for line in part.rating.lines)
        ]
        first, span = own[0][0], Period.spanning(period for _, period in own)
        lines.append(
            BillLine(
                name=tax.rate.label,
                quantity=tax.taxable,
                unit=first.state.currency,
                rate=tax.rate.percent.scaleb(-2),
                amount=tax.amount,
                agreement=first.state.agreement,
                segment=first.id,
                **edges(span, first.state.zone),
                is_tax=True,
            )
        )
    return tuple(lines)


def _lines(segment: BillSegment) -> Iterator[BillLine]:
    """They are copies of the first, which takes half the time and the memory."""
    state, first = segment.state, None
    for part in state.calculation.parts:
        span = edges(part.period, state.zone)
        for each in part.rating.lines:
            own = {name: getattr(each, name) for name in _OF_A_LINE} | span
            first = first or BillLine(**own, agreement=state.agreement, segment=segment.id)
            yield changed(first, own)


def segment_view(segment: BillSegment, as_issued: Calculation | None = None) -> SegmentView:
    state, found = segment.state, as_issued or segment.state.calculation
    posted = state.transaction
    return SegmentView(
        id=segment.id,
        agreement=state.agreement,
        status=state.status,
        source=found.source,
        **edges(found.period, state.zone),
        total=round_money(found.total, state.currency),
        current_amount=round_money(posted.current, state.currency) if posted else None,
        estimated=found.estimated,
        warnings=tuple(found.warnings),
        effects=tuple(map(effect_view, found.effects)),
        is_final=found.is_final,
        notes=(*_prorated(found, state.zone), *found.notes),
    )


def _prorated(found: Calculation, zone: str) -> Iterator[str]:
    if found.whole:
        days = f"{found.period.days(zone)} of the {found.whole.days(zone)} days"
        yield f"Tiers, demand and fixed charges are for {days} of {found.whole.describe(zone)}."


def _all_changes(
    segments: Sequence[BillSegment], replaced: Mapping[str, Sequence[BillSegment]], currency: str
) -> Iterator[Change]:
    if any(replaced.values()):
        shares = line_taxes([each.state.calculation for each in segments], currency)
        for each, own in zip(segments, shares, strict=True):
            tax = added_tax(share for line in own for share in line)
            yield from _changes(replaced[each.id], each, tax)


def _changes(
    replaced: Sequence[BillSegment], segment: BillSegment, tax: Decimal
) -> Iterator[Change]:
    """Lines are paired by name, and where a name comes more than once, in their order."""
    if not replaced:
        return
    state = segment.state
    old = [line for each in replaced for line in each.state.calculation.lines]
    pairs: list[tuple[Line | None, Line | None]] = []
    for line in state.calculation.lines:
        twin = next((index for index, each in enumerate(old) if each.name == line.name), None)
        pairs.append((None if twin is None else old.pop(twin), line))
    pairs += ((each, None) for each in old)
    was = sum((each.state.gross - each.state.calculation.total for each in replaced), ZERO)
    if was or tax:
        lines = (line for each in (*replaced, segment) for line in each.state.calculation.lines)
        name = ", ".join(sorted({e.name for line in lines for e in line.taxes if not e.included}))
        then, now = (Line(name=name, amount=e, source_line=0) if e else None for e in (was, tax))
        pairs.append((then, now))
    for before, after in pairs:
        difference = (after.amount if after else ZERO) - (before.amount if before else ZERO)
        yield Change(
            agreement=state.agreement,
            **edges(segment.period, state.zone),
            name=next(each.name for each in (after, before) if each),
            old=line_view(before) if before else None,
            new=line_view(after) if after else None,
            difference=difference,
        )
