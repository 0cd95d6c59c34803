"""Writes the top-ups to a URDB record's minimum charges."""

from collections.abc import Iterable

from meterbook.adapters.files.tariffs.form_text import (
    Lines,
    comment,
    days_billed,
    money,
    sum_of,
    when,
)
from meterbook.adapters.files.tariffs.urdb_record import TimedCharge

_WEEKS_MAX = 60


def by_time(charge: TimedCharge) -> tuple[str, str]:
    """The quantity and the price of a charge for the length of the period."""
    price = money(charge.amount) + (" / 12" if charge.unit == "$/year" else "")
    return "NUMDAYS" if charge.unit == "$/day" else "MONTH_SHARE", price


def minimum_charges(minimums: Iterable[TimedCharge], revenue: list[str]) -> Lines:
    for minimum in sorted(minimums, key=lambda one: one.unit == "$/year"):
        if minimum.unit == "$/year":
            yield from _yearly(minimum, revenue)
        else:
            yield from (*comment("Minimum charge"), *sum_of("CHARGES", revenue))
            yield "SHORTFALL = {} * {} - CHARGES;".format(*by_time(minimum))
            yield from _top_up("$MINIMUM", "Minimum charge top-up")
            revenue.append("$MINIMUM")


def _top_up(name: str, label: str) -> Lines:
    return when("SHORTFALL > 0", [f"{name} = SHORTFALL;", f'REVENUE {name} "{label}";'])


def _yearly(minimum: TimedCharge, revenue: list[str]) -> Lines:
    yield from comment(
        "The yearly minimum, for the months billed, tops up a bill that ends in December, "
        "one that runs right through it, and a final bill.",
        "EVE is noon on the day before the bill.",
    )
    yield from days_billed()
    yield "EVE = BILL_STOP - DAYS_BILLED * 86400 - 43200;"
    yield "YEAR_BILLED = YEAR(BILL_STOP);"
    yield from when("YEAR(EVE) < YEAR_BILLED AND MONTH(EVE) < 12", ["YEAR_BILLED = YEAR(EVE);"])
    lines = [
        *sum_of("CHARGES", revenue),
        *comment("IN_YEAR is 1 for a bill since the last top-up was due, and 0 for an older one."),
        "ENDED = BILL_STOP - DATE(YEAR_BILLED, 1, 1);",
        "BEGAN = BILL_STOP - NUMDAYS * 86400 - 43200 - DATE(YEAR_BILLED - 1, 12, 1);",
        "IN_YEAR = HISTMAX(0, HISTMIN(1, ENDED, BEGAN));",
        *comment("BILLED is 1 in a month that was billed, and has no value in another."),
        "BILLED = 1 + 0 * BILL_TOTAL;",
        f"MONTHS_BEFORE = COMPSUM(MONTH_SHARE * BILLED * IN_YEAR, 1, {_WEEKS_MAX});",
        "MONTHS_BILLED = MONTH_SHARE * SHARE_BILLED + MONTHS_BEFORE;",
        f"PAID = CHARGES * SHARE_BILLED + COMPSUM(BILL_TOTAL * IN_YEAR, 1, {_WEEKS_MAX});",
        f"YEARLY_MINIMUM = {money(minimum.amount)} * MONTHS_BILLED / 12;",
        "SHORTFALL = (YEARLY_MINIMUM - PAID) / SHARE_BILLED;",
        *_top_up("$YEARLY_MINIMUM", "Yearly minimum top-up"),
    ]
    revenue.append("$YEARLY_MINIMUM")
    is_due = "MONTH(BILL_STOP) = 12 OR YEAR_BILLED < YEAR(BILL_STOP) OR FINAL_BILL = 1"
    yield from when(is_due, lines)
