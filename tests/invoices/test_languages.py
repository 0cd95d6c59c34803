"""Invoices in the customer's language, with the region's numbers and dates."""

from string import Formatter
from typing import get_args

import pytest

from meterbook.adapters.invoices.wording import catalogue
from meterbook.domain.billing import taxing
from meterbook.domain.billing.proration import as_given, by_days, spread
from meterbook.domain.values.contacts import Language
from support.bank import MARCH
from support.customer import day
from support.plans import Seller


@pytest.mark.parametrize("language", get_args(Language))
def test_every_catalogue_has_the_same_keys_and_placeholders(language):
    def placeholders(phrases):
        return {k: {e[1] for e in Formatter().parse(v)} - {None} for k, v in phrases.items() if v}

    assert placeholders(catalogue(language)) == placeholders(catalogue("en"))


@pytest.mark.parametrize(
    ("account", "issuer", "title", "date", "money"),
    [
        ({"language": "de"}, {"language": "fr"}, "Rechnung 1", "02.02.2025", "12.345,50 EUR"),
        ({}, {"language": "fr"}, "Facture n° 1", "2 févr. 2025", "12 345,50 EUR"),
        ({"language": "es"}, {}, "Factura n.º 1", "2 feb 2025", "12.345,50 EUR"),
        ({"language": "nl", "country": "JP"}, {}, "Factuur 1", "2 feb 2025", "EUR 12.345,50"),
        ({"country": "US"}, {"country": "GB"}, "Invoice 1", "Feb 2, 2025", "12,345.50 EUR"),
        ({"language": "de"}, {"country": "CH"}, "Rechnung 1", "02.02.2025", "345.50 EUR"),
    ],
)
def test_the_language_and_region_are_the_accounts_or_else_the_issuers(
    customer, printed, account, issuer, title, date, money
):
    customer.open(account={"currency": "EUR", **account}, issuers=[{"id": "default", **issuer}])
    text = printed(customer.bill(1, ELEC="12345.5"))
    assert [each for each in (title, date, money) if each not in text] == []


def test_a_half_is_rounded_away_from_zero(customer, shown):
    customer.open(account={"language": "de"})
    assert "1,0001 kWh" in shown(customer.bill(1, ELEC="1.00005"))


def test_the_engines_lines_and_notes_are_translated_and_the_users_are_not(customer, shown):
    form = """
        ROUNDING "TOTAL";
        BLOCK KWH FIRST 10 CHARGE 1 ADDITIONAL CHARGE 2 TOTAL $ENERGY;
        $A = 0.01; $B = 0.01; $C = 0.01; REVENUE $A "Rounding"; REVENUE $B "Fuel adjustment";
        ALL NUMDAYS CHARGE 1 INTO $DAILY;
    """
    customer.open(form, account={"language": "de"}, elec={"end": "2025-04-13"})
    text = shown(customer.bill(4, ELEC=100))
    # 12 of 30 days: three times 0.004 is a cent, which no line shows.
    assert "Rounding 0,00 Fuel adjustment 0,00" in text
    assert "Rundung (2) 0,01" in text
    assert "ENERGY, Stufe 2" in text
    assert "DAILY 12 Tage" in text
    assert "für 12 der 30 Tage des Zeitraums 01.04.2025 bis 30.04.2025" in text
    assert "Zum 13.04.2025 liegt kein Zählerstand vor" in text


def test_a_charges_description_stays_as_it_is(book, tmp_path, shown):
    shop = Seller(book, tmp_path)
    shop.configure("issuers: [{id: default, language: fr}]")
    shop.price({"each": 1, "fixed": 5})
    shop.send(("A", 3, 50))
    book.charges.add("A", "FEE", amount=1, description="Rent, fixed part", start=MARCH)
    text = shown(shop.bill()[0])
    assert (text.count("part fixe"), text.count("fixed part")) == (1, 1)


def test_entries_on_the_account_are_translated_but_for_their_reasons(customer, book, shown):
    first = customer.open(account={"language": "nl"}).bill(1, ELEC=100)
    book.accounts.pay("A", "60", business_date=day("2025-02-10"))
    book.accounts.adjust(
        "A", "5", agreement="GAS", reason="Refund fee", business_date=day("2025-02-10")
    )
    book.billing.cancel(first.id, business_date=day("2025-02-11"))
    text = shown(customer.bill(2, GAS=1))
    assert "10 feb 2025: Betaling -60,00 10 feb 2025: Refund fee 5,00" in text
    assert "Geannuleerd: ELEC, 1 jan 2025 t/m 31 jan 2025 -100,00" in text


def test_the_catalogue_knows_each_note_as_the_engine_writes_it():
    notes = {taxing._SHARED_BY_DAYS, as_given.BY_ITSELF, by_days._BY_DAYS, spread._POOLED}
    assert notes <= set(catalogue("en").values())
