"""Tax on a bill's printed lines, in the ledger, in the report, and on credit notes."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from meterbook import InputError, RefusedError
from meterbook.domain.rating.contract import Line
from meterbook.domain.values.tax import TaxRate, taxes_on
from support.bank import APRIL, MARCH
from support.depth import depth
from support.plans import Seller

MAY = date(2025, 5, 1)
CHANGING = {"id": "VAT", "rates": [{"percent": 10}, {"percent": 20, "start": "2025-03-11"}]}
METERED = {
    "rates": [{"id": "HOME", "source": "$FEE = 31; ALL KWH CHARGE 0.5 INTO $ENERGY;"}],
    "devices": ["M"],
    "service_points": [{"id": "P", "timezone": "UTC", "installs": "M"}],
    "usage_subscriptions": [
        {"id": "S", "service_points": "P", "recipient": "billing", "usage_groups": "standard"}
    ],
}


@pytest.fixture
def shop(book, tmp_path):
    yield Seller(book, tmp_path)
    assert book.audit.verify().differences == ()


def taxed(shop, tax=None, account=None, **agreement):
    return shop.configure(
        {
            "taxes": [tax or {"id": "VAT", "percent": 19}],
            "accounts": [{"id": "A", "price_lists": "LIST", **(account or {})}],
            "service_agreements": [{"id": "A", "account": "A", "taxes": "VAT", **agreement}],
        }
    )


def charge(shop, *amounts, product="FEE"):
    for each in amounts:
        shop.book.charges.add("A", product, amount=each, start=MARCH)


def figures(document):
    own = [(e.name, str(e.percent), str(e.taxable), str(e.amount)) for e in document.taxes]
    return str(document.net), own, str(document.total)


def balances(shop):
    return {
        e.distribution_code: str(e.balance)
        for e in shop.book.ledger.export().trial_balance
        if e.balance
    }


def reported(shop, **dates):
    return [
        (str(e.percent), str(e.taxable), str(e.amount))
        for e in shop.book.ledger.taxes(**dates).taxes
    ]


def use(shop, tmp_path, *daily):
    rows = "".join(f"M,2025-03-{day:02},{each}\n" for day, each in enumerate(daily, 1))
    (path := tmp_path / f"{sum(daily)}.csv").write_text(f"meter,date,kWh\n{rows}")
    shop.book.readings.import_(path)
    shop.book.usage.request("S", start=MARCH, end=APRIL)


def test_it_is_rounded_once_for_the_bill_and_posted_to_its_own_code(shop):
    taxed(shop)
    charge(shop, "0.13", "0.13", "0.13", "7.13")
    (held,) = shop.bill(hold=True)
    (bill,) = shop.book.billing.complete(business_date=APRIL).bills
    assert figures(held) == figures(bill) == ("7.52", [("VAT", "19", "7.52", "1.43")], "8.95")
    assert (bill.lines[-1].name, sum(each.amount for each in bill.lines), bill.amount_due) == (
        "VAT 19%",
        bill.total,
        bill.total,
    )
    assert sum(each.amount for each in shop.book.explain(bill.id).lines) == bill.total
    assert balances(shop) == {"RECEIVABLE": "8.95", "REVENUE": "-7.52", "TAX_VAT": "-1.43"}


def test_a_product_stands_over_its_agreement_and_that_over_its_type(shop):
    shop.configure("""
        taxes: [{id: VAT, percent: 20}, {id: LOW, name: VAT, percent: 5, code: VAT_LOW},
                {id: NONE, name: VAT, category: exempt, wording: Financial services}]
        service_agreement_types: [{id: service, taxes: VAT}]
        products: [{id: FOOD, taxes: LOW}, {id: LOAN, taxes: NONE}, {id: STAMP, taxes: []}]
    """)
    for product, amount in (("FEE", 10), ("FOOD", 100), ("LOAN", 7), ("STAMP", 1)):
        charge(shop, amount, product=product)
    (bill,) = shop.bill()
    assert figures(bill) == (
        "118.00",
        [
            ("VAT", "20", "10.00", "2.00"),
            ("VAT", "5", "100.00", "5.00"),
            ("VAT", "0", "7.00", "0.00"),
        ],
        "125.00",
    )
    assert (bill.taxes[2].wording, balances(shop)["VAT_LOW"]) == ("Financial services", "-5.00")


def test_tax_that_prices_include_is_taken_out_of_revenue(shop):
    taxed(shop, {"id": "VAT", "percent": 21, "included": True})
    charge(shop, "10.00", "10.00", "10.00")
    (bill,) = shop.bill()
    assert (figures(bill), len(bill.lines)) == (
        ("24.79", [("VAT", "21", "24.79", "5.21")], "30.00"),
        3,
    )
    assert balances(shop) == {"RECEIVABLE": "30.00", "REVENUE": "-24.79", "TAX_VAT": "-5.21"}


@pytest.mark.parametrize(("included", "total"), [(False, "121.00"), (True, "100.00")])
def test_an_exempt_account_pays_none_and_is_told_why(shop, included, total):
    exemption = {"tax": "VAT", "category": "reverse_charge"}
    taxed(shop, {"id": "VAT", "percent": 21, "included": included}, {"exemptions": [exemption]})
    charge(shop, 121)
    (bill,) = shop.bill()
    assert figures(bill) == (total, [("VAT", "0", total, "0.00")], total)
    assert bill.taxes[0].wording.startswith("Reverse charge")


def test_usage_is_cut_where_the_rate_changes(shop, tmp_path):
    shop.configure(METERED)
    taxed(shop, CHANGING, subscription="S", rates="HOME")
    use(shop, tmp_path, *[20] * 10, *[2] * 21)
    # 10 days' fee and 200 kWh, then 21 days' fee and 42 kWh.
    assert figures(shop.bill()[0]) == (
        "152.00",
        [("VAT", "10", "110.00", "11.00"), ("VAT", "20", "42.00", "8.40")],
        "171.40",
    )


@pytest.mark.parametrize("way", ["feed", "send"])
@pytest.mark.parametrize("rating", ["AGTR", "RITA", "RITX"])
def test_transactions_and_records_bear_the_rate_of_their_days(shop, way, rating):
    taxed(shop, CHANGING)
    shop.price({"each": 1, "rating": rating})
    getattr(shop, way)(("A", 10, 100), ("A", 11, 7), ("A", 30, 3))
    assert figures(shop.bill()[0])[1:] == (
        [("VAT", "10", "100.00", "10.00"), ("VAT", "20", "10.00", "2.00")],
        "122.00",
    )


def test_a_minimum_goes_by_the_net_and_is_shared_by_days(shop):
    taxed(shop, CHANGING, start="2025-03-01")
    shop.post({"account": "A", "minimum": 72})
    charge(shop, 10)
    (bill,) = shop.bill()
    assert figures(bill)[1] == [("VAT", "10", "30.00", "3.00"), ("VAT", "20", "42.00", "8.40")]
    assert "shared by days" in bill.segments[-1].notes[0]


def test_a_records_amount_with_tax_has_the_configured_tax(shop):
    taxed(shop)
    shop.price({"each": 1})
    shop.send(("A", 3, 50))
    assert (shop.stated(), shop.totals()) == ([Decimal("59.5")], {"A": "59.50"})


def test_records_that_bring_their_tax_keep_it_and_get_no_other(shop):
    taxed(shop)
    shop.configure("usage_record_types: [{id: api, tax_percent: 7}]")
    shop.price({"each": 1})
    shop.send(("A", 3, 50))
    assert figures(shop.bill()[0]) == ("50.00", [("Tax", "7", "50.00", "3.50")], "53.50")
    assert reported(shop) == [("7", "50.00", "3.50")]


def test_a_change_of_tax_outdates_pending_and_complete_bills(shop):
    taxed(shop, start="2025-03-01")
    shop.post({"account": "A", "minimum": 100})
    charge(shop, 10)
    shop.bill()
    (held,) = shop.bill(MAY, hold=True)
    assert (
        "would alter 1 " in taxed(shop, {"id": "VAT", "percent": 7}, start="2025-03-01").warnings[0]
    )
    with pytest.raises(RefusedError, match="outdated"):
        shop.book.billing.complete(held.id)
    shop.bill(MAY)
    shop.book.billing.rebill(outdated=True, business_date=MAY)
    assert (shop.owed(), reported(shop)) == (
        [214],
        [("19", "0.00", "0.00"), ("7", "200.00", "14.00")],
    )


def test_canceling_and_rebilling_issue_credit_notes_in_their_own_sequence(shop):
    taxed(shop)
    charge(shop, 100)
    shop.book.billing.cancel(shop.bill(hold=True)[0].id)
    (first,) = shop.bill()
    with pytest.raises(RefusedError, match="no credit note"):
        shop.book.billing.invoice(first.id, credit_note=True)
    (second,) = shop.book.billing.rebill(first.id, business_date=MAY).bills
    shop.book.billing.cancel(second.id, reason="Goodwill", business_date=date(2025, 6, 1))
    notes = shop.book.billing.credit_notes().credit_notes
    assert [(e.id, e.invoice, e.date.month, str(e.total)) for e in notes] == [
        ("CN-1", 1, 5, "119.00"),
        ("CN-2", 2, 6, "119.00"),
    ]
    assert (notes[1].reason, shop.book.billing.show(first.id).credit_notes) == (
        "Goodwill",
        ("CN-1",),
    )
    assert reported(shop, end=MAY) == [("19", "100.00", "19.00")]
    assert reported(shop, start=date(2025, 5, 2)) == [("19", "-100.00", "-19.00")]


def test_a_credit_note_for_a_part_has_exact_tax_and_the_ledger_agrees(shop, tmp_path):
    shop.configure(METERED)
    taxed(shop, {"id": "VAT", "percent": 10}, subscription="S", rates="HOME")
    use(shop, tmp_path, Decimal("0.08"), *[0] * 30)
    charge(shop, "0.04")
    # 31.04 and 0.04 bear 3.11 together, of which the first has the odd cent.
    assert shop.totals() == {"A": "34.19"}
    use(shop, tmp_path, 2, *[0] * 30)
    assert shop.totals(MAY) == {"A": "35.20"}
    (note,) = shop.book.billing.credit_notes().credit_notes
    assert (figures(note), str(note.rounding)) == (
        ("31.04", [("VAT", "10", "31.04", "3.10")], "34.15"),
        "0.01",
    )
    assert (reported(shop), balances(shop)["TAX_VAT"]) == ([("10", "32.04", "3.21")], "-3.21")


def test_an_invoice_says_what_is_past_due_and_has_a_reference_that_checks(shop):
    found = []
    for day in (APRIL, date(2025, 4, 10), date(2025, 4, 25), date(2025, 5, 20)):
        charge(shop, 100)
        found += shop.bill(day)
        shop.book.accounts.pay("A", 30, business_date=day)
    # Bills are due after 21 days, and payments settle the oldest first.
    assert [str(each.past_due) for each in found] == ["0.00", "0.00", "40.00", "210.00"]
    reference = found[2].payment_reference
    assert (int(f"{reference[4:]}2715{reference[2:4]}") % 97, int(reference[4:])) == (1, 3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("taxes: [VAT]", "one of percent, rates and category"),
        ("taxes: [{id: VAT, percent: -1}]", "greater than or equal to 0"),
        ("service_agreements: [{id: A, account: A, taxes: VTA}]", "VTA"),
        ("issuers: [{id: default, iban: DE88370400440532013000}]", "check digits"),
        ("accounts: [{id: A, email: 'a@example.com, b@example.com'}]", "one mail address"),
        ("accounts: [{id: A, country: Germany}]", "two letters"),
        ("taxes: [{id: VAT, percent: 5}]\naccounts: [{id: A, exemptions: VTA}]", "VTA"),
    ],
)
def test_what_cannot_be_right_is_refused_or_warned_of(shop, text, cause):
    try:
        said = " ".join(shop.configure(text).warnings)
    except InputError as error:
        said = str(error)
    assert cause in said


@settings(max_examples=depth(60, 1000))
@given(
    st.lists(st.integers(-99_999, 999_999), min_size=1, max_size=12),
    st.sampled_from(["5.5", "7", "19", "8.875"]),
    st.booleans(),
)
def test_a_rates_tax_is_that_of_the_sum_of_its_lines(cents, percent, included):
    rate = TaxRate(name="T", percent=percent, included=included)
    lines = [Line(name="L", amount=Decimal(e) / 100, source_line=1, taxes=[rate]) for e in cents]
    (tax,) = taxes_on(lines, "EUR")
    exact = sum(cents) * Fraction(percent) / (100 + included * Fraction(percent))
    assert abs(tax.amount * 100) == int(abs(exact) + Fraction(1, 2))
    assert (tax.taxable + included * tax.amount) * 100 == sum(cents)


@pytest.mark.parametrize("way", ["feed", "send"])
def test_use_is_taxed_at_the_rate_of_its_own_day_and_tiers_carry_on(shop, way):
    taxed(shop, CHANGING)
    shop.price({"tiers": [{"up_to": 10, "each": 3}, {"each": 1}]})
    getattr(shop, way)(("A", 1, 4), ("A", 10, 4), ("A", 11, 1), ("A", 31, 11))
    own = [("VAT", "10", "24.00", "2.40"), ("VAT", "20", "16.00", "3.20")]
    assert figures(shop.bill()[0]) == ("40.00", own, "45.60")


def test_a_discount_bears_the_taxes_of_what_it_takes_off(shop):
    taxed(shop)
    shop.configure("taxes: [{id: LOW, percent: 7}]\nproducts: [{id: BOOK, taxes: LOW}]")
    shop.post({"account": "A", "discount": 10})
    charge(shop, 300)
    charge(shop, 100, product="BOOK")
    net, taxes, total = figures(shop.bill()[0])
    assert (net, total) == ("360.00", "417.60")
    assert sorted(taxes) == [("VAT", "19", "270.00", "51.30"), ("LOW", "7", "90.00", "6.30")][::-1]


def test_a_discount_lowers_the_tax_that_records_brought(shop):
    shop.configure("usage_record_types: [{id: api, tax_percent: 20}]")
    shop.price({"each": 1})
    shop.post({"account": "A", "discount": 25})
    shop.send(("A", 3, 80))
    assert shop.totals() == {"A": "72.00"}


def test_a_late_charge_at_another_rate_leaves_the_tax_as_if_it_had_come_in_time(shop):
    taxed(shop)
    shop.configure("taxes: [{id: LOW, percent: 7}]\nproducts: [{id: BOOK, taxes: LOW}]")
    shop.post({"account": "A", "discount": 10})
    charge(shop, 300)
    shop.bill()
    charge(shop, 100, product="BOOK")
    shop.bill()
    assert sorted(reported(shop)) == [("19", "270.00", "51.30"), ("7", "90.00", "6.30")]


def test_an_exemption_holds_against_the_percent_of_a_records_type(shop):
    taxed(shop, account={"exemptions": [{"category": "reverse_charge"}]})
    shop.configure("usage_record_types: [{id: api, tax_percent: 7}]")
    shop.price({"each": 1})
    shop.send(("A", 3, 50))
    assert figures(shop.bill()[0]) == ("50.00", [("VAT", "0", "50.00", "0.00")], "50.00")


def test_a_newcomer_bears_the_leavers_taxes(shop):
    shop.configure(METERED)
    taxed(shop, subscription="S", rates="HOME", start="2025-03-01")
    shop.book.accounts.move("P", on=APRIL, to="B")
    exported = shop.book.config.export().root["service_agreements"]
    assert [each["taxes"] for each in exported if each["id"] == "B-S"] == [["VAT"]]


def test_a_rebills_changes_add_up_to_the_change_with_tax(shop):
    taxed(shop)
    charge(shop, 200)
    (first,) = shop.bill()
    taxed(shop, {"id": "VAT", "percent": 16})
    (again,) = shop.book.billing.rebill(first.id, business_date=MAY).bills
    assert [(each.name, each.difference) for each in again.changes] == [("FEE", 0), ("VAT", -6)]
