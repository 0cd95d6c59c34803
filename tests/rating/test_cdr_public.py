"""Published CDR plans, against totals that were worked out without Meterbook."""

from decimal import Decimal

import pytest

from support.public_data import DATA, expected, needs_public_data

pytestmark = needs_public_data

EXPECTED = expected("cdr")
QUICK = ("1ST672333MS", "ENG1018199MRE1", "LCL986476MRE1", "RAA1021050MRE2", "TAN919355MBE1")
PLANS = [
    pytest.param(name, marks=() if name.startswith(QUICK) else pytest.mark.full_only)
    for name in EXPECTED
]


@pytest.mark.parametrize("name", PLANS)
def test_a_published_plan_gives_its_totals_for_march_to_may(book, name):
    run = book.bill([DATA / "cdr" / EXPECTED[name]["load"]], DATA / "cdr" / "plans" / name)

    assert not run.issues
    for bill, total in zip(run.bills[1:], EXPECTED[name]["totals"], strict=True):
        assert bill.currency == "AUD"
        assert abs(bill.total - Decimal(str(total))) <= Decimal("0.005") * len(bill.lines)
