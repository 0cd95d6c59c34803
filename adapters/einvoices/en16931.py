"""Words a bill or a credit note in the terms of EN 16931."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from meterbook.adapters.einvoices.addresses import address_lines
from meterbook.adapters.einvoices.breakdown import categories, subtotals
from meterbook.adapters.einvoices.issued import UnfitError, frozen_fault, issued, joined
from meterbook.adapters.einvoices.model import CENT, Category, EInvoice, Line, Payment, Preceding
from meterbook.adapters.einvoices.net_lines import NetLine, net_lines
from meterbook.adapters.einvoices.parties import buyer, party_faults, seller
from meterbook.adapters.einvoices.units import PIECE, unit_code
from meterbook.application.billing.invoice import Invoice
from meterbook.domain.values.money import round_to
from meterbook.domain.values.number import ONE, ZERO, plain, trimmed

# The means of payment, in UNTDID 4461.
_UNDEFINED, _TRANSFER, _SEPA_TRANSFER = "1", "30", "58"


def einvoice(invoice: Invoice) -> EInvoice:
    head, lines, bill, note = issued(invoice), net_lines(invoice), invoice.bill, invoice.credit_note
    _check_lines(lines)
    _check_decimals([head.total], lines, bill.currency)
    own = categories(lines)
    codes = {each.code for each in own}
    if faults := list(party_faults(invoice.issuer, invoice.account, codes)):
        raise frozen_fault(invoice, *faults)
    customer, country = buyer(invoice.account, codes), invoice.issuer.country or ""
    replaced = (Preceding(str(each), None) for each in invoice.replaced_numbers)
    return EInvoice(
        number=head.number,
        issued=head.date,
        is_credit_note=bool(note),
        currency=bill.currency,
        notes=tuple(each for each in _notes(invoice) if each and each.strip()),
        buyer_reference=invoice.account.buyer_reference,
        preceding=(Preceding(str(note.invoice), bill.date),) if note else tuple(replaced),
        seller=seller(invoice.issuer, codes),
        buyer=customer,
        delivery_country=customer.address.country if "K" in codes else None,
        payment=None if note else _payment(invoice),
        terms="Credited to your account." if note else invoice.issuer.payment_instructions,
        due=None if note else bill.due_date,
        lines=tuple(_line(*pair, country) for pair in zip(lines, own, strict=True)),
        subtotals=tuple(subtotals(lines, bill.currency)),
        total=head.total,
    )


def _check_lines(lines: Sequence[NetLine]) -> None:
    if not lines:
        raise UnfitError("it has no charges, and the standard needs at least one line.")
    for line in (each for each in lines if each.taxes[1:]):
        names = " and ".join(f"{each.name} {plain(trimmed(each.percent))}%" for each in line.taxes)
        raise UnfitError(
            f"the line {line.name!r} bears {names}, and the standard allows a line one tax."
        )


def _check_decimals(totals: Sequence[Decimal], lines: Sequence[NetLine], currency: str) -> None:
    by_rate: dict[Decimal, Decimal] = {}
    for tax in (one for each in lines for one in each.taxes):
        by_rate[tax.percent] = by_rate.get(tax.percent, ZERO) + tax.amount
    for amount in (*totals, *(each.net for each in lines), *by_rate.values()):
        if amount != round_to(amount, CENT):
            raise UnfitError(
                f"the standard allows an amount two decimals, and {amount} {currency} has more."
            )


def _payment(invoice: Invoice) -> Payment:
    issuer, bill = invoice.issuer, invoice.bill
    transfer = _SEPA_TRANSFER if bill.currency == "EUR" else _TRANSFER
    return Payment(
        means_code=transfer if issuer.iban else _UNDEFINED,
        reference=bill.payment_reference,
        iban=issuer.iban,
        bic=issuer.bic if issuer.iban else None,
    )


def _notes(invoice: Invoice) -> Iterator[str | None]:
    bill = invoice.bill
    if invoice.credit_note:
        yield invoice.credit_note.reason
    elif bill.amount_due is not None and bill.amount_due != bill.total:
        figures = {
            "previous balance": bill.previous_balance,
            "payments": bill.payments,
            "adjustments": bill.adjustments,
            "credit notes": bill.corrections,
            "budget payments": bill.budget_due,
            "new charges": bill.new_charges,
        }
        moves = ", ".join(f"{name} {plain(each)}" for name, each in figures.items() if each)
        overdue = f"Of that, {plain(bill.past_due)} is past due." if bill.past_due else None
        balance = f"Your account's balance is {plain(bill.amount_due)} {bill.currency}"
        yield joined([f"{balance}: {moves}." if moves else f"{balance}.", overdue], " ")
    yield invoice.issuer.message


def _line(line: NetLine, category: Category, country: str) -> Line:
    code = unit_code(line.unit, country)
    if line.quantity or (line.quantity is not None and not line.net):
        quantity = line.quantity
        price = _price(line.net, quantity) if line.rate is None else line.rate
    else:
        quantity, price, code = ONE, line.net, PIECE
    return Line(
        name=line.name,
        product=line.product,
        note=joined([*_line_notes(line), None if code else line.unit and f"In {line.unit}"], "; "),
        quantity=trimmed(-quantity if price < 0 else quantity),
        unit_code=code or PIECE,
        price=trimmed(abs(price)),
        net=line.net,
        category=category,
        first_day=line.first_day,
        last_day=line.last_day,
    )


def _price(net: Decimal, quantity: Decimal) -> Decimal:
    """With the fewest decimals at which the quantity comes to the net."""
    if not net:
        return ZERO
    places_max = max(quantity.adjusted(), 0) + 3
    *shorter, longest = (round_to(net / quantity, ONE.scaleb(-n)) for n in range(places_max + 1))
    return next((each for each in shorter if round_to(each * quantity, CENT) == net), longest)


def _line_notes(line: NetLine) -> Iterator[str | None]:
    yield line.service.description
    for supply in line.charged.supplies:
        yield joined([f"Supply point {supply.service_point}", *address_lines(supply.address)], ", ")
        yield from (f"Meter {each}" for each in supply.meters)
    yield from (f"Tariff {each}" for each in line.charged.tariffs)
    yield "Estimated" if line.estimated else None
