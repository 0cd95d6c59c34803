"""What e-invoices say. `shop.einvoice` also holds each to the official rules and to its bill."""

import io
from datetime import date
from decimal import Decimal

import pytest
from pypdf import PdfReader

from support.bank import APRIL
from support.einvoices import Supplier, terms
from support.standards import en16931_failures

PREFIX = "/api/v1"
MAY = date(2025, 5, 1)
VAT = {"id": "VAT", "percent": 19}


def part(read, *names):
    return [read[each] for each in names]


def test_an_invoice_has_its_parties_lines_and_each_rate_of_its_period(shop):
    rates = [{"percent": 7}, {"percent": 19, "start": "2025-03-11"}]
    shop.open({"id": "VAT", "rates": rates}, form="ALL KWH CHARGE 0.312345 INTO $ENERGY;")
    shop.use(*[10] * 31)
    read = shop.einvoice()
    assert part(read, "type", "number", "tax_ids", "postcodes", "cities") == [
        ["380"],
        ["1"],
        ["DE123456789", "NL000099998B57"],
        ["10115", "1012 AB"],
        ["Berlin", "Amsterdam"],
    ]
    assert part(read, "quantities", "units", "prices", "breakdown", "payable") == [
        ["100", "210"],
        ["KWH", "KWH"],
        ["0.312345", "0.312345"],
        [("S", "7", "31.23", "2.19"), ("S", "19", "65.59", "12.46")],
        ["111.47"],
    ]


@pytest.mark.parametrize(
    ("category", "code"),
    [("exempt", "E"), ("reverse_charge", "AE"), ("intra_community", "K"), ("export", "G")],
)
def test_an_exemption_has_its_category_and_its_reason(shop, category, code):
    shop.open(VAT, account={"exemptions": [{"category": category, "wording": "See § 4"}]})
    shop.charge(50)
    assert part(shop.einvoice(), "breakdown", "reasons") == [
        [(code, "0", "50.00", "0.00")],
        ["See § 4"],
    ]


def test_a_bill_without_tax_is_outside_the_scope_and_states_no_vat_id(shop):
    shop.open().charge(50)
    assert part(shop.einvoice(), "breakdown", "tax_ids") == [[("O", None, "50.00", "0.00")], []]


def test_untaxed_lines_beside_taxed_ones_are_exempt(shop):
    shop.open(VAT, {"id": "OUT", "category": "outside_scope", "wording": "Damages"})
    shop.configure("products: [{id: STAMP, taxes: []}, {id: HARM, taxes: OUT}]")
    for product in ("FEE", "STAMP", "HARM"):
        shop.charge(10, product=product)
    read = shop.einvoice()
    assert sorted(read["breakdown"]) == [("E", "0", "20.00", "0.00"), ("S", "19", "10.00", "1.90")]
    assert set(read["reasons"][0].split("; ")) == {"Damages", "Not subject to VAT"}


@pytest.mark.parametrize("sign", ["", "-"])
def test_included_tax_stands_and_the_taxable_amount_moves_by_a_cent(shop, sign):
    # 9.99 includes 1.665, so 1.67. But 20% of the 8.32 that is left is 1.66, and of 8.33 is 1.67.
    shop.open({"id": "VAT", "percent": 20, "included": True}).charge(f"{sign}9.99")
    assert part(shop.einvoice(), "nets", "breakdown", "rounding", "payable") == [
        [f"{sign}8.32"],
        [("S", "20", f"{sign}8.33", f"{sign}1.67")],
        ["0.01" if sign else "-0.01"],
        [f"{sign}9.99"],
    ]


def test_tax_in_whole_yen_stands(shop):
    shop.open({"id": "JCT", "percent": 10}, account={"currency": "JPY"}).charge(1234)
    assert part(shop.einvoice(), "breakdown", "rounding", "payable") == [
        [("S", "10", "1230.00", "123.00")],
        ["4.00"],
        ["1357.00"],
    ]


def test_dinars_are_written_where_two_decimals_hold_them(shop):
    shop.open({"id": "VAT", "percent": 10}, account={"currency": "BHD"}).charge("12.500")
    assert shop.einvoice()["payable"] == ["13.75"]


def test_a_negative_line_has_a_negative_quantity_and_a_positive_price(shop):
    shop.open(VAT, form="ALL KWH CHARGE -0.08 INTO $REBATE;").use(250)
    assert part(shop.einvoice(), "type", "quantities", "prices", "payable") == [
        ["380"],
        ["-250"],
        ["0.08"],
        ["-23.80"],
    ]


def test_the_tax_that_records_state_is_tax_and_not_a_line(shop):
    shop.open().state(("100", "119", 19), ("50", "53.5", 7), ("8", "8", 0))
    assert sorted(shop.einvoice()["breakdown"]) == [
        ("E", "0", "8.00", "0.00"),
        ("S", "19", "100.00", "19.00"),
        ("S", "7", "50.00", "3.50"),
    ]


def test_a_partners_rounding_of_each_record_is_rounding_of_the_invoice(shop):
    # 19% of 0.45 is 0.0855, and ten times 0.09 is 19% of anything from 4.72 to 4.76.
    shop.open().state(*[("0.45", "0.54", 19)] * 10)
    assert part(shop.einvoice(), "nets", "breakdown", "rounding") == [
        ["4.50"],
        [("S", "19", "4.72", "0.90")],
        ["-0.22"],
    ]


def test_a_fixed_charge_is_told_in_the_note(shop):
    shop.open(VAT, form="ALL KWH CHARGE 1 INTO $ENERGY;", recurring_charge=80).use(100)
    read = shop.einvoice()
    assert (read["payable"], "balance is 80.00 EUR" in read["notes"][0]) == (["119.00"], True)


def test_the_api_gives_each_format_its_media_type(web, tmp_path):
    shop = Supplier(web.book, tmp_path).open(VAT)
    shop.charge(1)
    shop.bill()
    for format, kind in (("cii", "xml"), ("ubl", "xml"), ("camt086", "xml"), ("facturx", "pdf")):
        reply = web.get(f"{PREFIX}/bills/1/invoice", params={"format": format})
        assert (reply.status_code, reply.headers["content-type"]) == (200, f"application/{kind}")


def test_a_credit_note_and_a_rebill_name_the_invoice_which_stays_as_it_was(shop):
    shop.open(VAT).charge(100)
    (first,) = shop.bill()
    before = shop.book.billing.invoice(first.id, format="ubl")
    shop.open(VAT, account={"name": "Renamed"})
    (second,) = shop.book.billing.rebill(first.id, business_date=MAY).bills
    (note,) = shop.book.billing.credit_notes().credit_notes
    names = "type", "number", "preceding", "payable"
    assert part(shop.einvoice(note), *names) == [["381"], ["CN-1"], ["1"], ["119.00"]]
    assert part(shop.einvoice(second), *names) == [["380"], ["2"], ["1"], ["119.00"]]
    assert shop.book.billing.invoice(first.id, format="ubl") == before


def test_a_credit_note_for_a_part_has_its_odd_cent_as_rounding(shop):
    shop.open({"id": "VAT", "percent": 10}, form="ALL KWH CHARGE 1 INTO $ENERGY;").use("20.04")
    shop.charge("0.04")
    shop.bill()
    shop.use(30)
    shop.bill(MAY)
    (note,) = shop.book.billing.credit_notes().credit_notes
    assert part(shop.einvoice(note), "breakdown", "rounding") == [
        [("S", "10", "20.04", "2.00")],
        ["0.01"],
    ]
    shop.statement(note, sign=-1)


@pytest.mark.parametrize(
    ("paid", "balance"),
    [(19, "219.00"), (150, "88.00")],
)
def test_credit_and_arrears_are_told_and_change_no_amount(shop, paid, balance):
    shop.open(VAT).charge(100)
    shop.bill()
    shop.book.accounts.pay("A", paid, business_date=APRIL)
    shop.charge(100)
    read = shop.einvoice(shop.bill(MAY)[0])
    assert part(read, "prepaid", "payable") == [[], ["119.00"]]
    assert f"balance is {balance} EUR" in read["notes"][0]


def test_a_tax_id_without_a_country_is_not_given_as_a_vat_id(shop):
    issuer = {"tax_id": "12/345/67890", "iban": None, "address": None, "email": None}
    shop.open(VAT, issuer=issuer, account={"tax_id": "B123"}).charge(1)
    assert shop.einvoice()["tax_ids"] == ["12/345/67890"]


def test_users_text_stays_text(shop):
    text = '#ZZ9# <a b="c">&amp; ]]> <!-- Мир\a\ufffe'
    shown = text.replace("\a\ufffe", "[U+0007][U+FFFE]")
    own = {"name": text, "address": text}
    more = dict.fromkeys(("message", "contact", "payment_instructions"), text)
    shop.open(VAT, issuer=own | more, account=own).charge(1, description=text)
    (bill,) = shop.bill()
    assert part(shop.einvoice(bill), "names", "items", "notes") == [[shown] * 2, [shown], [shown]]
    assert shop.statement(bill).findtext(".//BkSvc/Desc") == shown


def test_factur_x_is_the_pdf_with_the_cii_attached_and_the_same_each_time(shop):
    shop.open(VAT).charge(Decimal("10.50"))
    (bill,) = shop.bill()
    shop.book.billing.cancel(bill.id)
    for is_note, kind in ((False, "380"), (True, "381")):
        pdf, again, cii = (
            shop.book.billing.invoice(bill.id, format=each, credit_note=is_note)
            for each in ("facturx", "facturx", "cii")
        )
        reader = PdfReader(io.BytesIO(pdf), strict=True)
        assert (en16931_failures(pdf), pdf, terms(cii)["type"]) == ([], again, [kind])
        assert reader.attachments == {"factur-x.xml": [cii]}
        assert "Bakkerij Molen" in reader.pages[0].extract_text()
        assert reader.trailer["/ID"]
