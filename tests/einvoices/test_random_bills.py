"""Seeded lives of an account, whose every invoice and credit note meets the official rules."""

from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from random import Random

import pytest

from support.bank import APRIL
from support.depth import depth
from support.standards import en16931_failures

PERCENTS = ["2.1", "5.5", "7", "8.875", "19", "20", "21", "27"]
UNTAXED = ["exempt", "reverse_charge", "intra_community", "export", "outside_scope"]


def number(random, low, high, places):
    return Decimal(random.randint(low * 10**places, high * 10**places)).scaleb(-places)


def some_tax(random, key):
    first, second = random.sample(PERCENTS, 2)
    rates = [
        {"percent": first},
        {"percent": second, "start": f"2025-03-{random.randint(2, 30):02}"},
    ]
    kinds = (
        {"percent": first},
        {"rates": rates},
        {"percent": 0},
        {"category": random.choice(UNTAXED)},
    )
    (kind,) = random.choices(kinds, (5, 3, 1, 2))
    return {"id": key, "name": "VAT", "included": random.random() < 0.4, **kind}


def some_form(random):
    return "\n".join(
        [
            random.choice(["", "", 'ROUNDING "LINES";', 'ROUNDING "TOTAL";']),
            random.choice(["", "", 'TAX "VAT" PERCENT 16;', 'TAX "VAT" PERCENT 5 INCLUDED;']),
            f"$STANDING = {number(random, 0, 30, 3)};",
            f"ALL KWH CHARGE {number(random, 0, 1, random.choice([2, 4, 9])):f} INTO $ENERGY;",
            f"ALL KWH CHARGE {number(random, -1, 0, 5) / 4:f} INTO $REBATE;",
        ]
    )


def open_account(shop, random, currency):
    taxes = [some_tax(random, key) for key in ("T1", "T2", "T3")]
    exemptions = [{"category": random.choice(UNTAXED)}] if random.random() < 0.2 else []
    shop.open(
        *taxes,
        account={"currency": currency, "exemptions": exemptions},
        form=some_form(random),
        taxes=random.choice([["T1"]] * 5 + [[]]),
    )
    shop.configure("products: [{id: X, taxes: T2}, {id: Y, taxes: T3}, {id: Z, taxes: []}]")
    each = str(number(random, 0, 2, random.choice([2, 6])))
    shop.price({"each": each, "rating": random.choice(["AGTR", "RITA", "RITX"])})
    if random.random() < 0.5:
        shop.configure(f"usage_record_types: [{{id: api, tax_percent: {random.choice(PERCENTS)}}}]")


def do_business(shop, random, currency):
    places = 0 if currency == "JPY" else 2
    for product in random.choices(["FEE", "FEE", "X", "Y", "Z"], k=random.randint(1, 4)):
        shop.charge(number(random, -300, 400, places) or 1, product=product)
    uses = [("A", random.randint(1, 31), random.randint(1, 900)) for _ in range(3)]
    if random.random() < 0.6:
        random.choice([shop.feed, shop.send] if currency == "USD" else [shop.send])(*uses)
    if random.random() < 0.3:
        stated = []
        for percent in map(Decimal, random.choices(["0", "7", "19"], k=random.randint(1, 4))):
            net = number(random, 1, 90, places)
            gross = (net * (100 + percent) / 100).quantize(net, ROUND_HALF_UP)
            stated.append((net, gross, percent))
        shop.state(*stated, currency=currency)
    if random.random() < 0.7:
        shop.use(*(number(random, 0, 40, 3) for _ in range(31)))
    if random.random() < 0.5:
        shop.book.accounts.pay("A", number(random, 1, 500, places), business_date=APRIL)


@pytest.mark.deep
@pytest.mark.parametrize("seed", range(depth(3, 100, "METERBOOK_TEST_EINVOICES")))
def test_every_document_is_valid_and_has_its_bills_figures(shop, seed):
    random = Random(seed)
    currency = random.choice(["EUR", "USD", "USD", "JPY"])
    open_account(shop, random, currency)
    bills = []
    for day in (APRIL, date(2025, 5, 1)):
        do_business(shop, random, currency)
        bills += shop.bill(day)
    if random.random() < 0.5:
        bills += shop.book.billing.rebill(bills[-1].id, business_date=date(2025, 5, 2)).bills
    notes = shop.book.billing.credit_notes().credit_notes
    for sign, documents in ((1, bills), (-1, notes)):
        for each in documents:
            shop.einvoice(each)
            shop.statement(each, sign)
    if seed % 10 == 9:
        assert en16931_failures(shop.book.billing.invoice(bills[0].id, format="facturx")) == []
