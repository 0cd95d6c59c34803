"""A seller who may send e-invoices, and readers of what is sent, by the standards' terms."""

from decimal import ROUND_HALF_UP, Decimal
from itertools import count

from lxml import etree

from support.bank import APRIL, MARCH
from support.plans import Seller
from support.standards import camt086_failures, en16931_failures

ISSUER = {
    "id": "default",
    "name": "Stadtwerk Beispiel",
    "address": "Am Wehr 1\n10115 Berlin",
    "country": "DE",
    "tax_id": "DE 123 456 789",
    "email": "bills@example.com",
    "iban": "DE89370400440532013000",
    "bic": "COBADEFFXXX",
}
ACCOUNT = {
    "id": "A",
    "name": "Bakkerij Molen",
    "address": "Dijk 2, 1012 AB Amsterdam",
    "country": "NL",
    "tax_id": "NL000099998B57",
    "email": "ap@example.org",
    "currency": "EUR",
    "price_lists": "LIST",
}
METERED = {
    "devices": ["M"],
    "service_points": [{"id": "P", "timezone": "UTC", "installs": "M", "address": "Dijk 4"}],
    "usage_subscriptions": [
        {"id": "S", "service_points": "P", "recipient": "billing", "usage_groups": "standard"}
    ],
}
_SUMS = "SpecifiedTradeSettlementHeaderMonetarySummation"
_TERMS = {
    "number": ("ExchangedDocument/ID", "./ID"),
    "type": ("ExchangedDocument/TypeCode", "./InvoiceTypeCode ./CreditNoteTypeCode"),
    "notes": ("ExchangedDocument/IncludedNote/Content", "./Note"),
    "preceding": ("InvoiceReferencedDocument/IssuerAssignedID", "InvoiceDocumentReference/ID"),
    "reference": ("PaymentReference", "PaymentID"),
    "names": ("SellerTradeParty/Name BuyerTradeParty/Name", "RegistrationName"),
    "postcodes": ("PostcodeCode", "PostalZone"),
    "cities": ("CityName", "CityName"),
    "tax_ids": ("SpecifiedTaxRegistration/ID", "PartyTaxScheme/CompanyID"),
    "reasons": ("ExemptionReason", "TaxExemptionReason"),
    "items": ("SpecifiedTradeProduct/Name", "Item/Name"),
    "quantities": ("BilledQuantity", "InvoicedQuantity CreditedQuantity"),
    "prices": ("NetPriceProductTradePrice/ChargeAmount", "PriceAmount"),
    "nets": (
        "SpecifiedTradeSettlementLineMonetarySummation/LineTotalAmount",
        "InvoiceLine/LineExtensionAmount CreditNoteLine/LineExtensionAmount",
    ),
    "tax": (f"{_SUMS}/TaxTotalAmount", "TaxTotal/TaxAmount"),
    "rounding": (f"{_SUMS}/RoundingAmount", "PayableRoundingAmount"),
    "prepaid": (f"{_SUMS}/TotalPrepaidAmount", "PrepaidAmount"),
    "payable": (f"{_SUMS}/DuePayableAmount", "PayableAmount"),
}
_BREAKDOWNS = (
    (
        "ApplicableHeaderTradeSettlement/ApplicableTradeTax",
        "CategoryCode RateApplicablePercent BasisAmount CalculatedAmount",
    ),
    ("TaxSubtotal", "TaxCategory/ID TaxCategory/Percent TaxableAmount TaxAmount"),
)


def _parsed(document):
    root = etree.fromstring(document)
    for each in root.iter():
        each.tag = etree.QName(each).localname
    return root


def terms(document):
    """The same for a CII and a UBL that say the same."""
    root = _parsed(document)
    syntax = root.tag != "CrossIndustryInvoice"

    def found(name):
        paths = _TERMS[name][syntax].split()
        return [e for path in paths for e in root.findall(path if "." in path else f".//{path}")]

    read = {name: [each.text for each in found(name)] for name in _TERMS}
    rows, fields = _BREAKDOWNS[syntax]
    return read | {
        "notes": [each.removeprefix("#AAI#") for each in read["notes"]],
        "units": [each.get("unitCode") for each in found("quantities")],
        "breakdown": [tuple(map(e.findtext, fields.split())) for e in root.findall(f".//{rows}")],
    }


def total(texts):
    return sum(map(Decimal, texts), Decimal(0))


def signed(element):
    return Decimal(element.findtext("Amt")) * (1 if element.findtext("Sgn") == "true" else -1)


class Supplier(Seller):
    def __init__(self, book, folder):
        super().__init__(book, folder)
        self._files = (folder / f"{each}.csv" for each in count())
        self.configure(
            "products: [{id: api, quantities: [{name: CALLS, function: sum, of: calls}]}]"
        )

    def open(self, *known, issuer=None, account=None, form=None, **agreement):
        def given(fields):
            return {name: each for name, each in fields.items() if each is not None}

        if form:
            self.configure(METERED | {"rates": [{"id": "HOME", "source": form}]})
            agreement |= {"subscription": "S", "rates": "HOME"}
        self.configure(
            {
                "taxes": list(known),
                "issuers": [given(ISSUER | (issuer or {}))],
                "accounts": [given(ACCOUNT | (account or {}))],
                "service_agreements": [
                    {"id": "A", "account": "A", "taxes": [e["id"] for e in known[:1]], **agreement}
                ],
            }
        )
        return self

    def charge(self, *amounts, product="FEE", **options):
        for each in amounts:
            self.book.charges.add("A", product, amount=each, start=MARCH, **options)

    def use(self, *daily):
        days = (*daily, *[0] * (31 - len(daily)))
        rows = "".join(f"M,2025-03-{day:02},{each}\n" for day, each in enumerate(days, 1))
        (path := next(self._files)).write_text(f"meter,date,kWh\n{rows}")
        self.book.readings.import_(path)
        self.book.usage.request("S", start=MARCH, end=APRIL)

    def state(self, *ratings, currency="EUR"):
        """A partner's records, each with its amounts without and with tax, and its percent."""
        records = [
            {
                "date": "2025-03-14T10:00:00Z",
                "type": "parking",
                "status": "rated",
                "relatedParty": [{"role": "customer", "id": "A"}],
                "ratedProductUsage": [
                    {
                        "ratingDate": "2025-03-14T10:00:00Z",
                        "taxExcludedRatingAmount": Decimal(net),
                        "taxIncludedRatingAmount": Decimal(gross),
                        "taxRate": Decimal(percent),
                        "currencyCode": currency,
                        "productRef": "Garage",
                    }
                ],
                "id": f"R{next(self._numbers)}",
            }
            for net, gross, percent in ratings
        ]
        self.book.records.import_(records)
        self.book.records.rate()

    def einvoice(self, view=None):
        """The terms of a bill or a credit note, once both syntaxes are found valid and alike."""
        view = view or self.bill()[0]
        cii, ubl = (self.book.billing.invoice(view.id, format=each) for each in ("cii", "ubl"))
        assert (en16931_failures(cii), en16931_failures(ubl)) == ([], [])
        read = terms(cii)
        assert terms(ubl) == read
        assert total(read["payable"]) == view.total
        assert total(read["tax"]) == sum(each.amount for each in view.taxes)
        assert total(read["nets"]) == view.net
        for *factors, net in zip(read["quantities"], read["prices"], read["nets"], strict=True):
            step = Decimal(1 if view.currency == "JPY" else "0.01")
            quantity, price = map(Decimal, factors)
            assert (quantity * price).quantize(step, ROUND_HALF_UP) == Decimal(net)
        return read

    def statement(self, view=None, sign=1):
        """A bill's camt.086, once it is found valid, and to add up to the bill."""
        view = view or self.bill()[0]
        document = self.book.billing.invoice(view.id, format="camt086")
        assert camt086_failures(document) == []
        root = _parsed(document)
        sums = {e.findtext("Tp/Cd"): signed(e.find("Val")) for e in root.iter("Compstn")}
        tax = sign * sum(each.amount for each in view.taxes)
        assert sums["CTND"] == sums["SCBT"] + sums["TXTS"] == sign * view.total
        assert sums["SCCP"] == sum(map(signed, root.iter("OrgnlChrgPric"))) == sign * view.net
        assert sums["TXTS"] == sum(map(signed, root.iter("PricgAmt"))) == tax
        return root
