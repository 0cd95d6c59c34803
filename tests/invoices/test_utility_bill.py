"""What makes an invoice one that a business can send: tax, supply, arrears and credit notes."""

import pytest

from support.customer import day
from support.plans import Seller

TAXED = """
    ALL KWH CHARGE 0.3 INTO $ENERGY; $METER = 10; $STAMP = 1;
    TAX "VAT" PERCENT 19 ON $ENERGY; TAX "VAT" PERCENT 7 ON $METER;
"""
FLAT = 'ALL KWH CHARGE 1 INTO $ENERGY; TAX "VAT" PERCENT 10'


def test_it_names_the_parties_tax_ids_and_what_was_supplied_where(customer, printed):
    issuer = {"id": "default", "country": "IE", "tax_id": "IE1234567T", "message": "Happy spring"}
    account = {"country": "GB", "tax_id": "55 123", "buyer_reference": "PO-9"}
    flat = {"id": "F", "name": "Business Flat", "source": "ALL KWH CHARGE 1 INTO $E;"}
    customer.open(account=account, issuers=[issuer], rates=[flat], elec={"rates": "F"})
    point = {"id": "ELEC", "timezone": "UTC", "installs": "ELEC", "address": "12 Elm St\nLeeds"}
    customer.apply(service_points=[point])
    text = printed(customer.bill(1, ELEC=1))
    assert "Ireland VAT number: IE1234567T" in text
    assert "United Kingdom Tax ID: 55 123" in text
    assert "Your reference PO-9" in text
    assert "Happy spring" in text
    assert "address 12 Elm St, Leeds Supply point ELEC Meter ELEC Tariff Business Flat" in text


def test_each_rate_has_its_sums_and_each_line_its_rate(customer, printed):
    text = printed(customer.open(TAXED).bill(1, ELEC=100))
    assert (
        "Total without tax 41.00 VAT 19% 30.00 5.70 VAT 7% 10.00 0.70 Total with tax 47.40" in text
    )
    assert "0.30 19% 30.00 METER 7% 10.00 STAMP \N{EN DASH} 1.00 Total without tax 41.00" in text


def test_tax_that_prices_include_is_taken_out_of_the_total(customer, shown):
    text = shown(customer.open(f"{FLAT} INCLUDED;").bill(1, ELEC=220, GAS=110))
    assert "Service ELEC 220.00 Service GAS 110.00 Total 330.00" in text
    assert "without tax 300.00 VAT 10% (included) 300.00 30.00 Total with tax 330.00" in text
    assert "ENERGY 220 kWh 1.00 220.00 Total 220.00" in text


def test_tax_that_records_bring_is_in_the_sums_once(book, tmp_path, shown):
    shop = Seller(book, tmp_path)
    shop.configure("usage_record_types: [{id: api, tax_percent: 7}]")
    shop.configure("issuers: [{id: default, language: de}]")
    shop.price({"each": 1})
    shop.send(("A", 3, 50))
    text = shown(shop.bill()[0])
    assert "netto 50,00 Steuer 7 % (enthalten) 50,00 3,50 Summe brutto 53,50" in text
    assert ": Steuer 7 % 3,50" in text


@pytest.mark.parametrize(
    ("language", "wording", "said"),
    [
        ("en", None, "Reverse charge"),
        # The words that Article 226 (11a) of the VAT Directive asks for, in each language.
        ("de", None, "Steuerschuldnerschaft des Leistungsempfängers"),
        ("fr", None, "Autoliquidation"),
        ("es", None, "Inversión del sujeto pasivo"),
        ("nl", None, "Btw verlegd"),
        ("de", "See {section} 13b", "See {section} 13b"),
    ],
)
def test_a_reverse_charge_has_its_legal_wording(customer, shown, language, wording, said):
    exemption = {"tax": "VAT", "category": "reverse_charge", "wording": wording}
    customer.open(f"{FLAT};", account={"language": language, "exemptions": [exemption]})
    assert said in shown(customer.bill(1, ELEC=1))


def test_arrears_are_due_now_and_only_the_rest_by_the_new_date(customer, printed):
    customer.open().bill(1, ELEC=100)
    assert (
        "Amount due 150.00 USD 100.00 USD is past due: please pay it now "
        "50.00 USD is due by 23 Mar 2025"
    ) in printed(customer.bill(2, ELEC=50))


def test_an_earlier_invoice_that_is_not_yet_due_keeps_its_date(customer, shown):
    customer.open(account={"due_days": 40}).bill(1, ELEC=100)
    text = shown(customer.bill(2, ELEC=50))
    assert "150.00 USD 100.00 USD is due as invoiced before 50.00 USD is due by 11 Apr" in text


def test_sections_have_subtotals_and_a_labelled_saved_figure_is_carried(customer, printed):
    customer.open("""
        $A = 1; $FEE = 8; $B = 2; $C = 4; ALL KWH CHARGE 0 INTO $E;
        SECTION "Supply" ON $A, $C, $E; SECTION "Delivery" ON $B;
        BANK_KWH = KWH + 37; SAVE BANK_KWH; LABEL BANK_KWH "In the bank";
        SECRET = 777; SAVE SECRET; STEP = 888; LABEL STEP "A step";
    """)
    text = printed(customer.bill(1, ELEC=400))
    assert "Supply A 1.00 C 4.00 E 400 kWh 0.00 0.00 Subtotal, Supply 5.00 Delivery B" in text
    assert "Subtotal, Delivery 2.00 FEE 8.00 Total 15.00" in text
    assert "For your next invoice Quantity In the bank 437 kWh Energy used by" in text


def test_usage_is_compared_with_the_same_period_last_year(book, files, shown):
    reads = {f"{2024 + n // 12}-{n % 12 + 1:02}-01": 290 * n for n in range(15)}
    bills = book.bill([files.reads(reads)], tariff=files.form()).bills
    assert "last year" not in shown(bills[11])
    assert (
        "1 Feb 2025 to 28 Feb 2025 10.4 kWh 290 kWh 1 Feb 2024 to 29 Feb 2024 10 kWh 290 kWh"
    ) in shown(bills[13])


def test_a_credit_note_names_its_invoice_and_asks_for_nothing(customer, book, printed):
    issuer = {"id": "default", "name": "Power", "iban": "DE89370400440532013000"}
    bill = customer.open(f"{FLAT};", account={"currency": "EUR"}, issuers=[issuer]).bill(1, ELEC=90)
    book.billing.cancel(bill.id, reason="Wrong meter", business_date=day("2025-03-05"))
    text = printed(book.billing.credit_notes().credit_notes[0])
    assert "Credit note CN-1 Account A Date 5 Mar 2025 Original invoice 1 of 2 Feb 2025" in text
    assert "Amount credited 99.00 EUR" in text
    assert "all of invoice 1 Reason: Wrong meter" in text
    assert "Total without tax 90.00 VAT 10% 90.00 9.00 Total with tax 99.00" in text
    assert not [each for each in ("CANCELED", "IBAN", "Scan", "due", "balance") if each in text]


def test_a_credit_note_for_one_service_shows_only_that(customer, book, shown):
    customer.open().bill(1, ELEC=100, GAS=7)
    customer.record(1, ELEC=80)
    book.billing.run(business_date=day("2025-02-10"))
    text = shown(book.billing.credit_notes().credit_notes[0])
    assert "part of invoice 1 See invoice 2" in text
    assert "Service ELEC 100.00 Total 100.00" in text
    assert "GAS" not in text
