from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from meterbook import InputError
from meterbook.domain.values.money import round_money, split_money
from meterbook.domain.values.number import decimal


@pytest.mark.parametrize(
    ("amount", "currency", "rounded"),
    [
        ("2.675", "USD", "2.68"),
        ("2.665", "USD", "2.67"),
        ("-2.665", "USD", "-2.67"),
        ("-0.004", "USD", "0.00"),
        ("100.5", "JPY", "101"),
        ("1.2345", "KWD", "1.235"),
    ],
)
def test_money_rounds_half_up_to_the_minor_unit(amount, currency, rounded):
    assert str(round_money(Decimal(amount), currency)) == rounded


def test_the_parts_of_a_credit_add_up_to_it():
    parts = split_money(Decimal("334.99"), [Decimal(1)] * 3, "USD")
    assert list(map(str, parts)) == ["111.67", "111.66", "111.66"]


@given(st.integers(-(10**9), 10**9), st.lists(st.integers(1, 10**6), min_size=1, max_size=8))
def test_a_split_loses_nothing_and_each_part_is_within_a_cent_of_its_share(cents, weights):
    parts = split_money(Decimal(cents) / 100, list(map(Decimal, weights)), "USD")
    assert sum(parts) * 100 == cents
    for part, weight in zip(parts, weights, strict=True):
        assert abs(Fraction(part) * 100 - Fraction(cents * weight, sum(weights))) < 1


@pytest.mark.parametrize("value", [0.1, "NaN", "1e9", "1,5", "", "1_000", Decimal("Infinity")])
def test_only_plain_decimals_are_taken(value):
    with pytest.raises(InputError):
        decimal(value)
