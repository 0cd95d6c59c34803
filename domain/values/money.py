"""Amounts of money: rounding to a currency's minor unit, and splitting without loss."""

import re
from collections.abc import Sequence
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction
from typing import Annotated

from pydantic import StringConstraints

from meterbook.domain.errors import InputError
from meterbook.domain.values.number import ARITHMETIC, decimal

_AMOUNT_DIGITS_MAX = 15
_CODE = r"^[A-Z]{3}$"
Currency = Annotated[str, StringConstraints(pattern=_CODE)]

# ISO 4217 currencies whose minor unit is not a hundredth. The table is our own so that no
# upgrade of a locale library can change how a recorded bill rounds when it is replayed.
_MINOR_DIGITS = {
    code: digits
    for digits, codes in (
        (0, "BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX UYI VND VUV XAF XOF XPF"),
        (3, "BHD IQD JOD KWD LYD OMR TND"),
        (4, "CLF UYW"),
    )
    for code in codes.split()
}
_MINOR_UNITS = {digits: Decimal(f"1E-{digits}") for digits in range(5)}


def currency_code(text: str) -> str:
    if not re.fullmatch(_CODE, text.upper()):
        raise InputError(f"{text!r} is not a currency's code, such as USD")
    return text.upper()


def minor_unit(currency: str) -> Decimal:
    """The smallest amount that a currency has, such as 0.01."""
    return _MINOR_UNITS[_MINOR_DIGITS.get(currency, 2)]


def round_money(amount: Decimal, currency: str) -> Decimal:
    return round_to(amount, minor_unit(currency))


def round_to(amount: Decimal, unit: Decimal) -> Decimal:
    """Round half up, which is away from zero, so that a credit mirrors its charge."""
    rounded = amount.quantize(unit, ROUND_HALF_UP, ARITHMETIC)
    return rounded if rounded else rounded.copy_abs()


def money(value: str | int | Decimal, currency: str) -> Decimal:
    """Take an amount from a user. One that would have to be rounded is refused."""
    amount = decimal(value, "the amount")
    if amount.adjusted() >= _AMOUNT_DIGITS_MAX:
        raise InputError(f"the amount {amount} is too large")
    if amount != round_money(amount, currency):
        raise InputError(f"the amount {amount} is finer than {minor_unit(currency)} {currency}")
    return round_money(amount, currency)


def split_money(amount: Decimal, weights: Sequence[Decimal], currency: str) -> list[Decimal]:
    """Share a rounded amount by weight. The largest fractions take the remainder."""
    return split_to(amount, weights, minor_unit(currency))


def split_to(amount: Decimal, weights: Sequence[Decimal], unit: Decimal) -> list[Decimal]:
    units = int(abs(Fraction(amount)) / Fraction(unit))
    whole = sum(map(Fraction, weights))
    shares = [units * Fraction(weight) / whole for weight in weights]
    parts = [int(share) for share in shares]
    by_fraction = sorted(range(len(parts)), key=lambda index: parts[index] - shares[index])
    for index in by_fraction[: units - sum(parts)]:
        parts[index] += 1
    return [ARITHMETIC.multiply(-part if amount < 0 else part, unit) for part in parts]
