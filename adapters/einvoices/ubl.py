"""Spells an e-invoice as a UBL 2.1 Invoice or CreditNote. The schemas fix the order."""

from decimal import Decimal
from xml.etree.ElementTree import Element

from meterbook.adapters.einvoices.markup import branch, document, leaf
from meterbook.adapters.einvoices.model import (
    GENERAL_NOTE,
    ROUNDING_REASON,
    SPECIFICATION,
    Category,
    EInvoice,
    Line,
    Party,
    Payment,
    Subtotal,
    two_decimals,
)

_UBL = "urn:oasis:names:specification:ubl:schema:xsd:"


def as_ubl(invoice: EInvoice) -> bytes:
    kind, currency = "CreditNote" if invoice.is_credit_note else "Invoice", invoice.currency
    return document(
        kind,
        {
            "": f"{_UBL}{kind}-2",
            "cac": f"{_UBL}CommonAggregateComponents-2",
            "cbc": f"{_UBL}CommonBasicComponents-2",
        },
        leaf("cbc:CustomizationID", SPECIFICATION),
        leaf("cbc:ID", invoice.number),
        leaf("cbc:IssueDate", invoice.issued),
        leaf("cbc:DueDate", invoice.due),
        leaf(f"cbc:{kind}TypeCode", invoice.type_code),
        # Without a subject of ours, a user's text between two # would be read as one.
        *(leaf("cbc:Note", f"#{GENERAL_NOTE}#{each}") for each in invoice.notes),
        leaf("cbc:DocumentCurrencyCode", currency),
        leaf("cbc:BuyerReference", invoice.buyer_reference),
        _period(invoice),
        *(
            branch(
                "cac:BillingReference/cac:InvoiceDocumentReference",
                leaf("cbc:ID", each.number),
                leaf("cbc:IssueDate", each.issued),
            )
            for each in invoice.preceding
        ),
        _party("cac:AccountingSupplierParty/cac:Party", invoice.seller),
        _party("cac:AccountingCustomerParty/cac:Party", invoice.buyer),
        branch(
            "cac:Delivery",
            leaf("cbc:ActualDeliveryDate", invoice.last_day),
            leaf(
                "cac:DeliveryLocation/cac:Address/cac:Country/cbc:IdentificationCode",
                invoice.delivery_country,
            ),
        ),
        _means(invoice.payment) if invoice.payment else None,
        leaf("cac:PaymentTerms/cbc:Note", invoice.terms),
        *(_moved(each, currency) for each in invoice.subtotals if each.moved),
        branch(
            "cac:TaxTotal",
            _amount("cbc:TaxAmount", invoice.tax, currency),
            *(_subtotal(each, currency) for each in invoice.subtotals),
        ),
        _totals(invoice),
        *(_line(invoice, number, each) for number, each in enumerate(invoice.lines, 1)),
    )


def _amount(path: str, amount: Decimal | None, currency: str) -> Element | None:
    return None if amount is None else leaf(path, two_decimals(amount), currencyID=currency)


def _period(span: EInvoice | Line) -> Element | None:
    return branch(
        "cac:InvoicePeriod",
        leaf("cbc:StartDate", span.first_day),
        leaf("cbc:EndDate", span.last_day),
    )


def _category(path: str, category: Category, *reasons: Element | None) -> Element | None:
    return branch(
        path,
        leaf("cbc:ID", category.code),
        leaf("cbc:Percent", category.percent),
        *reasons,
        leaf("cac:TaxScheme/cbc:ID", "VAT"),
    )


def _party(path: str, party: Party) -> Element | None:
    address = party.address
    first, second, third = address.lines
    return branch(
        path,
        leaf("cbc:EndpointID", party.email, schemeID="EM"),
        leaf("cac:PartyIdentification/cbc:ID", party.identifier),
        branch(
            "cac:PostalAddress",
            leaf("cbc:StreetName", first),
            leaf("cbc:AdditionalStreetName", second),
            leaf("cbc:CityName", address.city),
            leaf("cbc:PostalZone", address.postcode),
            leaf("cac:AddressLine/cbc:Line", third),
            leaf("cac:Country/cbc:IdentificationCode", address.country),
        ),
        *(
            branch(
                "cac:PartyTaxScheme",
                leaf("cbc:CompanyID", number),
                leaf("cac:TaxScheme/cbc:ID", scheme),
            )
            for scheme, number in (("VAT", party.vat_id), ("FC", party.tax_number))
            if number
        ),
        branch(
            "cac:PartyLegalEntity",
            leaf("cbc:RegistrationName", party.name),
            leaf("cbc:CompanyID", party.legal_id),
        ),
        leaf("cac:Contact/cbc:Name", party.contact),
    )


def _means(payment: Payment) -> Element | None:
    return branch(
        "cac:PaymentMeans",
        leaf("cbc:PaymentMeansCode", payment.means_code),
        leaf("cbc:PaymentID", payment.reference),
        branch(
            "cac:PayeeFinancialAccount",
            leaf("cbc:ID", payment.iban),
            leaf("cac:FinancialInstitutionBranch/cbc:ID", payment.bic),
        ),
    )


def _moved(subtotal: Subtotal, currency: str) -> Element | None:
    return branch(
        "cac:AllowanceCharge",
        leaf("cbc:ChargeIndicator", "true" if subtotal.moved > 0 else "false"),
        leaf("cbc:AllowanceChargeReason", ROUNDING_REASON),
        _amount("cbc:Amount", abs(subtotal.moved), currency),
        _category("cac:TaxCategory", subtotal.category),
    )


def _subtotal(subtotal: Subtotal, currency: str) -> Element | None:
    return branch(
        "cac:TaxSubtotal",
        _amount("cbc:TaxableAmount", subtotal.taxable, currency),
        _amount("cbc:TaxAmount", subtotal.tax, currency),
        _category(
            "cac:TaxCategory",
            subtotal.category,
            leaf("cbc:TaxExemptionReasonCode", subtotal.reason_code),
            leaf("cbc:TaxExemptionReason", subtotal.reason),
        ),
    )


def _totals(invoice: EInvoice) -> Element | None:
    amounts = {
        "cbc:LineExtensionAmount": invoice.line_total,
        "cbc:TaxExclusiveAmount": invoice.net,
        "cbc:TaxInclusiveAmount": invoice.gross,
        "cbc:AllowanceTotalAmount": invoice.allowances or None,
        "cbc:ChargeTotalAmount": invoice.charges or None,
        "cbc:PayableRoundingAmount": invoice.rounding or None,
        "cbc:PayableAmount": invoice.total,
    }
    own = (_amount(name, each, invoice.currency) for name, each in amounts.items())
    return branch("cac:LegalMonetaryTotal", *own)


def _line(invoice: EInvoice, number: int, line: Line) -> Element | None:
    kind, verb = ("CreditNote", "Credited") if invoice.is_credit_note else ("Invoice", "Invoiced")
    return branch(
        f"cac:{kind}Line",
        leaf("cbc:ID", str(number)),
        leaf("cbc:Note", line.note),
        leaf(f"cbc:{verb}Quantity", line.quantity, unitCode=line.unit_code),
        _amount("cbc:LineExtensionAmount", line.net, invoice.currency),
        _period(line),
        branch(
            "cac:Item",
            leaf("cbc:Name", line.name),
            leaf("cac:SellersItemIdentification/cbc:ID", line.product),
            _category("cac:ClassifiedTaxCategory", line.category),
        ),
        leaf("cac:Price/cbc:PriceAmount", line.price, currencyID=invoice.currency),
    )
