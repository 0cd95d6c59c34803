"""A bank's statement of fees. `shop.statement` also holds each to the schema and to its bill."""

import pytest

from support.einvoices import signed

VAT = {"id": "VAT", "percent": 19}
USD = {"currency": "USD"}


def services(root):
    return [
        (
            each.findtext("SvcDtl/BkSvc/Id"),
            each.findtext("SvcDtl/Vol"),
            each.findtext("Pric/UnitPric/Amt"),
            str(signed(each.find("OrgnlChrgPric"))),
            each.findtext("TaxDsgnt/Cd"),
            [str(signed(one)) for one in each.iter("PricgAmt")],
        )
        for each in root.iter("Svc")
    ]


@pytest.mark.parametrize("rating", ["AGTR", "RITA", "RITX"])
def test_a_product_is_a_service_with_its_volume_price_charge_and_tax(shop, rating):
    shop.open(VAT, account=USD | {"numbers": ["77", "NL91 ABNA 0417 1643 00"]})
    shop.price({"each": "0.25", "rating": rating})
    shop.feed(("A", 3, 100), ("A", 20, 20))
    root = shop.statement()
    assert services(root) == [("api", "120", "0.25", "30.00", "TAXE", ["5.70"])]
    paths = "CshAcct/Id/IBAN", "Sndr/Id/FIId/BICFI", "TaxId/Rate", "CstmrTaxId", "TaxDueToRgn/Amt"
    assert [root.findtext(f".//{each}") for each in paths] == [
        "NL91ABNA0417164300",
        "COBADEFFXXX",
        "19",
        "NL000099998B57",
        "5.70",
    ]


def test_a_credit_note_has_the_opposite_signs(shop):
    shop.open(VAT, account=USD).price({"each": 2})
    shop.feed(("A", 3, 5))
    shop.book.billing.cancel(shop.bill()[0].id)
    (note,) = shop.book.billing.credit_notes().credit_notes
    assert services(shop.statement(note, sign=-1)) == [
        ("api", "-5", "2", "-10.00", "TAXE", ["-1.90"])
    ]


def test_a_price_of_over_five_decimals_is_left_out(shop):
    shop.open(account=USD).price({"each": "0.000125"})
    shop.feed(("A", 3, 80_000))
    assert services(shop.statement()) == [("api", "80000", None, "10.00", "XMPT", [])]


def test_it_holds_two_taxes_three_decimals_and_long_names(shop):
    taxes = {"id": "GST", "percent": 5}, {"id": "P" * 50, "percent": "7.5"}
    bare = {"name": "N" * 200, "address": "Street\n" * 9, "country": None, "tax_id": None}
    shop.open(
        *taxes,
        taxes=[each["id"] for each in taxes],
        issuer=bare | {"bic": None},
        account=bare | {"currency": "KWD"},
    )
    for ending in "12":
        shop.charge("10.120", product="X" * 40 + ending, description="D" * 100)
    one, other = services(shop.statement())
    assert one[0] != other[0]
    assert one[3:] == other[3:] == ("10.120", "TAXE", ["0.506", "0.759"])
