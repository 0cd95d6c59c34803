"""Invoices as they are drawn: codes that scan, charts in company, and a phone's screen."""

import io
import os
import shutil

import pytest
import typst
import zxingcpp
from PIL import Image
from playwright.sync_api import sync_playwright
from pypdf import PdfReader

from support.customer import day
from support.examples import run_example
from support.processes import lacking

GERMAN = {"id": "default", "name": "Müller Strom", "iban": "DE89370400440532013000"}
SWISS = {**GERMAN, "iban": "CH9300762011623852957", "address": "Seeweg 12a\nCH-8001 Zürich"}
REFERENCE = f"RF{98 - 1_2715_00 % 97}00000001"
"""By ISO 11649, for invoice 1: R is 27 and F is 15."""


@pytest.fixture(scope="module")
def phone():
    found = os.environ.get("METERBOOK_TEST_CHROMIUM") or shutil.which("chromium")
    if not found:
        lacking("no Chromium; put it on the path, or name it in METERBOOK_TEST_CHROMIUM")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=found)
        yield browser.new_page(viewport={"width": 360, "height": 700}, device_scale_factor=2)


@pytest.fixture
def scanned(book, format, request, tmp_path):
    """The fields and the error level of the code on the drawn page."""

    def scan(bill):
        document = book.billing.invoice(bill.id, format=format)
        if format == "pdf":
            (tmp_path / "a.pdf").write_bytes(document)
            (tmp_path / "a.typ").write_text('#set page(margin: 0pt)\n#image("a.pdf")')
            picture = typst.compile(tmp_path / "a.typ", format="png", ignore_system_fonts=True)
        else:
            page = request.getfixturevalue("phone")
            page.set_content(document.decode())
            picture = page.locator(".payment").screenshot()
        (code,) = zxingcpp.read_barcodes(Image.open(io.BytesIO(picture)).convert("L"))
        return code.bytes.decode().split("\n"), code.ec_level

    return scan


def test_a_bill_in_euros_has_an_epc_code(customer, scanned):
    customer.open(account={"currency": "EUR"}, issuers=[GERMAN])
    header = ["BCD", "002", "1", "SCT", ""]
    fields = [*header, "Müller Strom", GERMAN["iban"], "EUR1234.50", "", REFERENCE]
    assert scanned(customer.bill(1, ELEC="1234.5")) == (fields, "M")


def test_a_bill_in_francs_has_a_swiss_code(customer, scanned):
    account = {"currency": "CHF", "name": "Pia", "address": "3000 Bern", "country": "CH"}
    customer.open(account=account, issuers=[SWISS])
    assert scanned(customer.bill(1, ELEC=20)) == (
        [
            *("SPC", "0200", "1", SWISS["iban"]),
            *("S", "Müller Strom", "Seeweg", "12a", "8001", "Zürich", "CH"),
            *[""] * 7,
            *("20.00", "CHF"),
            *("S", "Pia", "", "", "3000", "Bern", "CH"),
            *("SCOR", REFERENCE, "", "EPD"),
        ],
        "M",
    )


@pytest.mark.parametrize(
    ("currency", "issuer"),
    [
        ("USD", GERMAN),
        ("EUR", {**GERMAN, "name": None}),
        ("EUR", SWISS),  # Outside the EEA it needs a BIC.
        ("CHF", {**SWISS, "iban": GERMAN["iban"]}),
        ("CHF", {**SWISS, "iban": "CH4431999123000889012"}),  # A QR-IBAN.
        ("CHF", {**SWISS, "address": "By the lake"}),
    ],
)
def test_where_no_code_would_be_valid_the_details_stand_alone(customer, shown, currency, issuer):
    text = shown(customer.open(account={"currency": currency}, issuers=[issuer]).bill(1, ELEC=1))
    assert f"IBAN {issuer['iban'][:4]} {issuer['iban'][4:8]}" in text
    assert f"Payment reference {REFERENCE}" in text
    assert "Scan" not in text


def test_there_is_no_code_for_what_is_paid_or_partly_canceled(customer, book, shown):
    first = customer.open(account={"currency": "EUR"}, issuers=[GERMAN]).bill(1, ELEC=9, GAS=1)
    assert "Scan" in shown(first)
    book.accounts.pay("A", "9", business_date=day("2025-02-05"))
    customer.record(1, ELEC=8)
    (second,) = book.billing.run(business_date=day("2025-02-10")).bills
    assert "Scan" not in shown(first) + shown(second)


@pytest.mark.parametrize(
    "fees",
    [
        8,
        14,
        *(
            pytest.param(n, marks=[pytest.mark.full_only, pytest.mark.deep])
            for n in range(15, 70, 3)
        ),
    ],
)
def test_a_chart_is_never_alone_on_a_page(customer, book, fees):
    form = "ALL KWH CHARGE 1 INTO $ENERGY;" + "".join(f"$FEE_{n} = 1;" for n in range(fees))
    pdf = book.billing.invoice(customer.open(form).bill(1, ELEC=1).id, format="pdf")
    last = PdfReader(io.BytesIO(pdf)).pages[-1].extract_text()
    assert "by billing period" in last
    assert ("Charges for" if fees < 20 else "Usage for") in last


def overflowing(page):
    return page.evaluate("""() => [...document.querySelectorAll("html, body *:not(svg, svg *)")]
        .filter(e => e.getBoundingClientRect().right > 360 || e.scrollWidth > e.clientWidth + 1)
        .map(e => e.outerHTML.slice(0, 80))""")


def test_long_words_and_wide_tables_fit_a_phone(customer, book, phone):
    account = {"language": "de", "currency": "CHF", "name": "W" * 80}
    form = 'ALL KWH CHARGE 0.12345678 INTO $ENERGY; $FEE = 1; TAX "MWST" PERCENT 8.1 ON $ENERGY;'
    customer.open(form, account=account, issuers=[SWISS]).bill(1, ELEC="1234567.891")
    customer.record(1, ELEC=1234568)
    (bill,) = book.billing.run(business_date=day("2025-02-10")).bills
    phone.set_content(book.billing.invoice(bill.id).decode())
    assert overflowing(phone) == []


def test_the_example_fits_a_phone_and_shows_its_logo(tmp_path, phone):
    run_example("invoice", tmp_path).close()
    phone.set_content((tmp_path / "invoice.html").read_text("utf-8"))
    assert overflowing(phone) == []
    assert phone.evaluate("document.querySelector('img').naturalWidth") > 0
    # 12.60 + 16.30 at 9% and 4.50 at 23% come to 37.04, and 20.00 is left of the first bill.
    assert "57.04 EUR" in phone.locator(".headline").inner_text()
