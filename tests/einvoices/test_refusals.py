"""What a standard cannot hold is refused, with the cause and what to do."""

import sys

import pytest

from meterbook import MeterbookError, RefusedError
from support.shell import meterbook

VAT = {"id": "VAT", "percent": 19}


def refusal(shop, format="cii", **options):
    (bill,) = shop.bill(**options)
    with pytest.raises(RefusedError) as refused:
        shop.book.billing.invoice(bill.id, format=format)
    return str(refused.value)


@pytest.mark.parametrize("format", ["cii", "ubl", "facturx"])
def test_all_lacking_fields_are_named_and_a_rebill_takes_the_mended_ones(shop, format):
    exempt = {"exemptions": [{"category": "reverse_charge"}]}
    blank = {"name": " ", "country": None, "tax_id": None}
    shop.open(VAT, issuer={"country": None, "tax_id": None}, account=blank | exempt).charge(1)
    said = refusal(shop, format)
    assert "issuer default lacks country, tax_id; the account A lacks name, country, tax_id" in said
    assert "`meterbook billing rebill 1`" in said
    shop.open(VAT, account=exempt)
    with pytest.raises(RefusedError, match="lacks"):
        shop.book.billing.invoice("1", format=format)
    shop.book.billing.rebill("1")
    assert shop.book.billing.invoice("2", format=format)
    with pytest.raises(RefusedError, match=r"credit note CN-1 .* write it as a PDF"):
        shop.book.billing.invoice("CN-1", format=format)


@pytest.mark.parametrize(
    ("tax", "account", "cause"),
    [
        (VAT, {"country": "ZZ"}, "the country of the account A, ZZ,"),
        ({"id": "V", "category": "intra_community"}, {"tax_id": "99"}, "must be a VAT identifier"),
        (VAT, {"currency": "KWD"}, "two decimals, and 1190.119 KWD"),
        ({"id": "V", "percent": "0.25"}, {}, "below 0.5%"),
    ],
)
def test_what_the_rules_reject_is_refused(shop, tax, account, cause):
    shop.open(tax, account=account).charge("1000.10")
    assert cause in refusal(shop)


def test_a_line_bears_one_tax_in_an_einvoice_and_three_in_a_statement(shop):
    taxes = [{"id": each, "percent": 2} for each in "WXYZ"]
    shop.open(*taxes, taxes=["W", "X"]).charge(10)
    assert "'FEE' bears W 2% and X 2%" in refusal(shop)
    shop.open(*taxes, taxes=list("WXYZ")).charge(10)
    assert "bears 4 taxes" in refusal(shop, "camt086")


def test_a_stated_tax_that_is_not_of_its_rate_is_refused(shop):
    shop.open().state(("100", "119", 7))
    assert "19.00 at 7% does not fit the 100.00" in refusal(shop)


@pytest.mark.parametrize("format", ["ubl", "camt086"])
def test_a_bill_must_be_issued(shop, format):
    shop.open(VAT).charge(1)
    assert "not yet issued. `meterbook billing complete" in refusal(shop, format, hold=True)


def test_a_statement_needs_both_names(shop):
    shop.open(issuer={"name": None}, account={"name": None}).charge(1)
    assert "issuer default lacks name; the account A lacks name" in refusal(shop, "camt086")


def test_only_factur_x_needs_an_extra(shop, monkeypatch):
    shop.open(VAT).charge(1)
    shop.bill()
    for name in ("pypdf", "lxml", "facturx"):
        monkeypatch.setitem(sys.modules, name, None)
    assert all(shop.book.billing.invoice("1", format=e) for e in ("cii", "ubl", "camt086"))
    with pytest.raises(MeterbookError, match=r'pip install ".\[pdf\]"'):
        shop.book.billing.invoice("1", format="facturx")


def test_a_file_named_xml_needs_its_format(tmp_path):
    store = "--db", str(tmp_path / "b.db")
    (config := tmp_path / "c.yaml").write_text("accounts: [A]")
    meterbook("config", "apply", str(config), *store)
    ran = meterbook("billing", "invoice", "1", "-o", str(tmp_path / "1.xml"), *store)
    assert (ran.status, "cii, ubl or camt086" in ran.err) == (2, True)
