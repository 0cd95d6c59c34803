"""The files themselves: safe, whole, and the same each time."""

import io
import re
import sys
from decimal import Context, localcontext

import pytest
from pypdf import PdfReader

from meterbook import MeterbookError
from support.customer import day
from support.shell import meterbook

MARKUP = '<script>a</script> &amp; {{ 7*7 }} #read("x") $y$ *z* _u_ @v \\ // -- ~ ]'


def charge(book, *descriptions):
    for text in descriptions:
        on = {"agreement": "GAS", "start": day("2025-01-10")}
        book.charges.add("A", "FEE", amount="1", description=text, **on)
    return book.billing.run(business_date=day("2025-02-02")).bills[0]


@pytest.mark.parametrize("text", [MARKUP, "Ελένη Łukasz Мир Việt"])
def test_users_text_stays_text(customer, book, printed, text):
    issuer = {"id": "default", "name": text, "payment_instructions": text}
    customer.open(account={"name": text, "address": text}, issuers=[issuer])
    # Where a line wraps is up to the format.
    assert printed(charge(book, text)).replace(" ", "").count(text.replace(" ", "")) == 5


def test_a_control_character_is_shown_by_its_code(customer, book, printed):
    customer.open()
    assert "Bell[U+0007]s" in printed(charge(book, "Bell\as"))


def test_a_character_that_no_font_has_refuses_the_pdf_but_not_the_html(customer, book):
    customer.open()
    bill = charge(book, "Unassigned \U000dfff0")
    with pytest.raises(MeterbookError, match=r"no font on this machine has .*U\+DFFF0"):
        book.billing.invoice(bill.id, format="pdf")
    assert "\U000dfff0" in book.billing.invoice(bill.id).decode()


def test_a_script_beyond_the_built_in_fonts_is_printed_or_refused(customer, book):
    bill = customer.open(account={"name": "山田"}).bill(1, ELEC=1)
    try:
        pdf = book.billing.invoice(bill.id, format="pdf")
        outcome = PdfReader(io.BytesIO(pdf)).pages[0].extract_text()
    except MeterbookError as error:
        outcome = str(error)
    assert "山田" in outcome or "U+5C71" in outcome


def test_the_page_loads_nothing(customer, book):
    page = book.billing.invoice(customer.open().bill(1, ELEC=1).id).decode()
    assert "<svg" in page
    assert not re.search(r"<script|<link|src=|href=|url\(|@import|https?:", page)


def test_a_long_table_keeps_every_line_and_its_heading_on_each_page(customer, book):
    form = "ALL KWH CHARGE 1 INTO $ENERGY;" + "".join(f"$FEE_{n} = {n};" for n in range(1, 101))
    bill = customer.open(form + 'WARN "check";').bill(1, ELEC=1)
    pdf = PdfReader(io.BytesIO(book.billing.invoice(bill.id, format="pdf")))
    pages = [" ".join(page.extract_text().split()) for page in pdf.pages]
    assert len(pages) >= 3
    assert re.findall(r"FEE_(\d+) \1\.00", " ".join(pages)) == [str(n) for n in range(1, 101)]
    for number, text in enumerate(pages, 1):
        assert f"DRAFT Page {number} of {len(pages)}" in text
        assert "FEE_" not in text or "Quantity Rate Amount (USD)" in text


def test_a_reprint_is_the_same_whatever_was_billed_or_corrected_since(customer, book, format):
    customer.open().bill(1, ELEC=100)
    bill = customer.bill(2, ELEC="12345.678")
    first = book.billing.invoice(bill.id, format=format)
    customer.bill(3, ELEC=70)
    customer.record(1, ELEC=80)
    assert book.billing.run(business_date=day("2025-04-10")).bills
    with localcontext(Context(prec=3)):
        assert book.billing.invoice(bill.id, format=format) == first


def test_a_pdf_is_dated_by_its_bill_and_not_by_the_clock(customer, book):
    pdf = book.billing.invoice(customer.open().bill(1, ELEC=1).id, format="pdf")
    assert PdfReader(io.BytesIO(pdf)).metadata.creation_date.date() == day("2025-02-02")


def test_without_the_extra_html_works_and_pdf_names_the_install(files, tmp_path, monkeypatch):
    monkeypatch.setenv("METERBOOK_DB", str(tmp_path / "book.db"))
    monkeypatch.setitem(sys.modules, "typst", None)
    meterbook("bill", files.usage("2025-01-01", "2025-01-03"), "--tariff", files.form())
    assert meterbook("billing", "invoice", 1, "-o", tmp_path / "a.html").status == 0
    assert "4.80 USD" in (tmp_path / "a.html").read_text("utf-8")
    refused = meterbook("billing", "invoice", 1, "-o", tmp_path / "a.pdf")
    assert refused.status == 2
    assert 'pip install ".[pdf]"' in " ".join(refused.err.split())
    assert not (tmp_path / "a.pdf").exists()
