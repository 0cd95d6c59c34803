"""Spells an e-invoice as a UN/CEFACT Cross Industry Invoice. The schema fixes the order."""

from datetime import date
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

_NAMESPACES = {
    prefix: f"urn:un:unece:uncefact:data:standard:{name}:100"
    for prefix, name in {
        "rsm": "CrossIndustryInvoice",
        "ram": "ReusableAggregateBusinessInformationEntity",
        "qdt": "QualifiedDataType",
        "udt": "UnqualifiedDataType",
    }.items()
}


def as_cii(invoice: EInvoice) -> bytes:
    return document(
        "rsm:CrossIndustryInvoice",
        _NAMESPACES,
        leaf(
            "rsm:ExchangedDocumentContext/ram:GuidelineSpecifiedDocumentContextParameter/ram:ID",
            SPECIFICATION,
        ),
        branch(
            "rsm:ExchangedDocument",
            leaf("ram:ID", invoice.number),
            leaf("ram:TypeCode", invoice.type_code),
            _day("ram:IssueDateTime", invoice.issued),
            *map(_note, invoice.notes),
        ),
        branch(
            "rsm:SupplyChainTradeTransaction",
            *(_line(number, each) for number, each in enumerate(invoice.lines, 1)),
            branch(
                "ram:ApplicableHeaderTradeAgreement",
                leaf("ram:BuyerReference", invoice.buyer_reference),
                _party("ram:SellerTradeParty", invoice.seller),
                _party("ram:BuyerTradeParty", invoice.buyer),
            ),
            branch(
                "ram:ApplicableHeaderTradeDelivery",
                leaf(
                    "ram:ShipToTradeParty/ram:PostalTradeAddress/ram:CountryID",
                    invoice.delivery_country,
                ),
                _day("ram:ActualDeliverySupplyChainEvent/ram:OccurrenceDateTime", invoice.last_day),
            ),
            _settlement(invoice),
        ),
    )


def _day(path: str, day: date | None, prefix: str = "udt") -> Element | None:
    return leaf(f"{path}/{prefix}:DateTimeString", day and f"{day:%Y%m%d}", format="102")


def _amount(path: str, amount: Decimal | None, **attributes: str) -> Element | None:
    return None if amount is None else leaf(path, two_decimals(amount), **attributes)


def _note(text: str) -> Element | None:
    subject = leaf("ram:SubjectCode", GENERAL_NOTE)
    return branch("ram:IncludedNote", leaf("ram:Content", text), subject)


def _period(span: EInvoice | Line) -> Element | None:
    return branch(
        "ram:BillingSpecifiedPeriod",
        _day("ram:StartDateTime", span.first_day),
        _day("ram:EndDateTime", span.last_day),
    )


def _category(path: str, category: Category) -> Element | None:
    return branch(
        path,
        leaf("ram:TypeCode", "VAT"),
        leaf("ram:CategoryCode", category.code),
        leaf("ram:RateApplicablePercent", category.percent),
    )


def _line(number: int, line: Line) -> Element | None:
    return branch(
        "ram:IncludedSupplyChainTradeLineItem",
        branch(
            "ram:AssociatedDocumentLineDocument",
            leaf("ram:LineID", str(number)),
            leaf("ram:IncludedNote/ram:Content", line.note),
        ),
        branch(
            "ram:SpecifiedTradeProduct",
            leaf("ram:SellerAssignedID", line.product),
            leaf("ram:Name", line.name),
        ),
        leaf(
            "ram:SpecifiedLineTradeAgreement/ram:NetPriceProductTradePrice/ram:ChargeAmount",
            line.price,
        ),
        leaf(
            "ram:SpecifiedLineTradeDelivery/ram:BilledQuantity",
            line.quantity,
            unitCode=line.unit_code,
        ),
        branch(
            "ram:SpecifiedLineTradeSettlement",
            _category("ram:ApplicableTradeTax", line.category),
            _period(line),
            _amount(
                "ram:SpecifiedTradeSettlementLineMonetarySummation/ram:LineTotalAmount", line.net
            ),
        ),
    )


def _party(path: str, party: Party) -> Element | None:
    address = party.address
    return branch(
        path,
        leaf("ram:ID", party.identifier),
        leaf("ram:Name", party.name),
        leaf("ram:SpecifiedLegalOrganization/ram:ID", party.legal_id),
        leaf("ram:DefinedTradeContact/ram:DepartmentName", party.contact),
        branch(
            "ram:PostalTradeAddress",
            leaf("ram:PostcodeCode", address.postcode),
            *map(leaf, ("ram:LineOne", "ram:LineTwo", "ram:LineThree"), address.lines),
            leaf("ram:CityName", address.city),
            leaf("ram:CountryID", address.country),
        ),
        leaf("ram:URIUniversalCommunication/ram:URIID", party.email, schemeID="EM"),
        leaf("ram:SpecifiedTaxRegistration/ram:ID", party.vat_id, schemeID="VA"),
        leaf("ram:SpecifiedTaxRegistration/ram:ID", party.tax_number, schemeID="FC"),
    )


def _settlement(invoice: EInvoice) -> Element | None:
    payment = invoice.payment
    return branch(
        "ram:ApplicableHeaderTradeSettlement",
        leaf("ram:PaymentReference", payment.reference if payment else None),
        leaf("ram:InvoiceCurrencyCode", invoice.currency),
        _means(payment) if payment else None,
        *map(_subtotal, invoice.subtotals),
        _period(invoice),
        *(_moved(each) for each in invoice.subtotals if each.moved),
        branch(
            "ram:SpecifiedTradePaymentTerms",
            leaf("ram:Description", invoice.terms),
            _day("ram:DueDateDateTime", invoice.due),
        ),
        branch(
            "ram:SpecifiedTradeSettlementHeaderMonetarySummation",
            _amount("ram:LineTotalAmount", invoice.line_total),
            _amount("ram:ChargeTotalAmount", invoice.charges or None),
            _amount("ram:AllowanceTotalAmount", invoice.allowances or None),
            _amount("ram:TaxBasisTotalAmount", invoice.net),
            _amount("ram:TaxTotalAmount", invoice.tax, currencyID=invoice.currency),
            _amount("ram:RoundingAmount", invoice.rounding or None),
            _amount("ram:GrandTotalAmount", invoice.gross),
            _amount("ram:DuePayableAmount", invoice.total),
        ),
        *(
            branch(
                "ram:InvoiceReferencedDocument",
                leaf("ram:IssuerAssignedID", each.number),
                _day("ram:FormattedIssueDateTime", each.issued, "qdt"),
            )
            for each in invoice.preceding
        ),
    )


def _means(payment: Payment) -> Element | None:
    return branch(
        "ram:SpecifiedTradeSettlementPaymentMeans",
        leaf("ram:TypeCode", payment.means_code),
        leaf("ram:PayeePartyCreditorFinancialAccount/ram:IBANID", payment.iban),
        leaf("ram:PayeeSpecifiedCreditorFinancialInstitution/ram:BICID", payment.bic),
    )


def _subtotal(subtotal: Subtotal) -> Element | None:
    return branch(
        "ram:ApplicableTradeTax",
        _amount("ram:CalculatedAmount", subtotal.tax),
        leaf("ram:TypeCode", "VAT"),
        leaf("ram:ExemptionReason", subtotal.reason),
        _amount("ram:BasisAmount", subtotal.taxable),
        leaf("ram:CategoryCode", subtotal.category.code),
        leaf("ram:ExemptionReasonCode", subtotal.reason_code),
        leaf("ram:RateApplicablePercent", subtotal.category.percent),
    )


def _moved(subtotal: Subtotal) -> Element | None:
    return branch(
        "ram:SpecifiedTradeAllowanceCharge",
        leaf("ram:ChargeIndicator/udt:Indicator", "true" if subtotal.moved > 0 else "false"),
        _amount("ram:ActualAmount", abs(subtotal.moved)),
        leaf("ram:Reason", ROUNDING_REASON),
        _category("ram:CategoryTradeTax", subtotal.category),
    )
