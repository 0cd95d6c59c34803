"""Math functions, in decimal arithmetic."""

from collections.abc import Callable
from datetime import datetime
from decimal import ROUND_CEILING, ROUND_DOWN, ROUND_FLOOR, ROUND_HALF_UP, Context, Decimal
from fractions import Fraction

from meterbook.domain.rating.functions.definition import function
from meterbook.domain.rating.runtime.values import RunError, Value, to_integer, to_number
from meterbook.domain.values.number import ARITHMETIC, ONE, ZERO

# The language gives 0 where a result would overflow a binary double.
_OVERFLOW = Decimal("1.797693134862315E308")
SLOW_STEPS = 100
_MONTHS_PER_PACKED_YEAR = 16


def _untrapped() -> Context:
    return Context(prec=ARITHMETIC.prec, rounding=ROUND_HALF_UP, Emin=-999, Emax=999, traps=[])


def within_range(result: Decimal) -> Decimal:
    return +result if result.is_finite() and result.copy_abs() <= _OVERFLOW else ZERO


def to_places(value: Decimal, places: int, rounding: str = ROUND_HALF_UP) -> Decimal:
    places = min(max(places, -ARITHMETIC.Emax), ARITHMETIC.prec)
    if value.adjusted() + places >= ARITHMETIC.prec:
        return value
    rounded = value.quantize(ONE.scaleb(-places), rounding)
    return Decimal(int(rounded)) if places < 0 else rounded


def _extreme(pick: Callable[..., Value], values: tuple[Value, ...]) -> Value:
    if all(isinstance(value, datetime) for value in values):
        return pick(values, key=datetime.timestamp)
    return pick(map(to_number, values))


@function("MAX")
def maximum(first: Value, second: Value, *more: Value) -> Value:
    """The largest of the numbers, or the latest of the dates."""
    return _extreme(max, (first, second, *more))


@function("MIN")
def minimum(first: Value, second: Value, *more: Value) -> Value:
    """The smallest of the numbers, or the earliest of the dates."""
    return _extreme(min, (first, second, *more))


@function("MINNZ")
def minimum_non_zero(first: Decimal, second: Decimal, *more: Decimal) -> Decimal:
    """The smallest of the numbers that are not 0."""
    return min(filter(None, (first, second, *more)), default=ZERO)


@function("MAXN")
def nth_maximum(rank: int, first: Decimal, *more: Decimal) -> Decimal:
    """The number of that rank from the top, or 0 if there is none."""
    ranked = sorted((first, *more), reverse=True)
    return ranked[rank - 1] if 1 <= rank <= len(ranked) else ZERO


@function("ROUND")
def rounded(value: Decimal, places: int = 0) -> Decimal:
    """Round half away from zero. Places of -2 round to hundreds."""
    return to_places(value, places)


@function("ROUNDINT")
def rounded_to_integer(value: Decimal, places: int = 0) -> Decimal:
    """Round to a whole number, or to so many places."""
    return to_places(value, places)


@function("ROUND2VALUE")
def rounded_to_multiple(value: Decimal, step: Decimal) -> Decimal:
    """Round to the nearest multiple of a step. A step of 0 leaves the value as it is."""
    return to_places(value / step, 0) * step if step else value


@function("CEIL")
def ceiling(value: Decimal, places: int = 0) -> Decimal:
    """Round up."""
    return to_places(value, places, ROUND_CEILING)


@function("FLOOR")
def floor(value: Decimal, places: int = 0) -> Decimal:
    """Round down."""
    return to_places(value, places, ROUND_FLOOR)


@function("FABS")
def absolute(value: Decimal) -> Decimal:
    """The value without its sign."""
    return abs(value)


@function("MODF")
def fraction(value: Decimal) -> Decimal:
    """The part after the decimal point, with the value's sign."""
    return value - value.to_integral_value(ROUND_DOWN)


def _dividend(value: Value, divisor: Decimal | int) -> Decimal:
    """A date stands for its year times 16 plus its month, so that dividing takes the two apart."""
    if not isinstance(value, datetime):
        return to_number(value)
    if divisor != _MONTHS_PER_PACKED_YEAR:
        raise RunError("a date can be divided by 16 only, which gives its year and month")
    return Decimal(value.year * _MONTHS_PER_PACKED_YEAR + value.month)


@function("FMOD")
def remainder(dividend: Value, divisor: Decimal) -> Decimal:
    """The remainder, with the dividend's sign. A divisor of 0 gives 0; a date by 16, its month."""
    return _dividend(dividend, divisor) % divisor if divisor else ZERO


@function("DIVQUOT")
def whole_quotient(dividend: Value, divisor: int) -> Decimal:
    """The whole quotient of rounded numbers. A divisor of 0 gives 0; a date by 16, its year."""
    return Decimal(to_integer(_dividend(dividend, divisor))) // divisor if divisor else ZERO


@function("DIVREM")
def whole_remainder(dividend: Value, divisor: int) -> Decimal:
    """The remainder of two numbers, each rounded first. A divisor of 0 gives 0."""
    return Decimal(to_integer(_dividend(dividend, divisor))) % divisor if divisor else ZERO


@function("BITAND")
def bits_in_both(first: int, second: int) -> int:
    """The bits that two whole numbers share. A negative one gives 0."""
    return first & second if min(first, second) >= 0 else 0


@function("SQROOT", steps=10)
def square_root(value: Decimal) -> Decimal:
    """The square root. A negative value gives 0."""
    return value.sqrt() if value > 0 else ZERO


@function("POW", steps=SLOW_STEPS)
def power(base: Decimal, exponent: Decimal) -> Decimal:
    """The base raised to a power. A result that is undefined or overflows gives 0."""
    return within_range(_untrapped().power(base, exponent)) if exponent else ONE


@function("EXP", steps=SLOW_STEPS)
def exponential(value: Decimal) -> Decimal:
    """The number e raised to a power. Overflow gives 0."""
    return within_range(_untrapped().exp(value))


@function("LOG", steps=SLOW_STEPS)
def natural_logarithm(value: Decimal) -> Decimal:
    """The logarithm to base e. A value that is not positive gives 0."""
    return value.ln() if value > 0 else ZERO


@function("LOG10", steps=SLOW_STEPS)
def common_logarithm(value: Decimal) -> Decimal:
    """The logarithm to base 10. A value that is not positive gives 0."""
    return value.log10() if value > 0 else ZERO


def _split(value: Decimal) -> tuple[Fraction, int]:
    exact = Fraction(value)
    exponent = exact.numerator.bit_length() - exact.denominator.bit_length()
    exponent += abs(exact) >= Fraction(2) ** exponent
    return (exact / Fraction(2) ** exponent, exponent) if exact else (exact, 0)


@function("FREXPM", steps=30)
def binary_mantissa(value: Decimal) -> Decimal:
    """The m of value = m * 2^n, whose size is from 0.5 up to 1. A value of 0 gives 0."""
    mantissa = _split(value)[0]
    return Decimal(mantissa.numerator) / mantissa.denominator


@function("FREXPN", steps=30)
def binary_exponent(value: Decimal) -> int:
    """The n of value = m * 2^n, where the size of m is from 0.5 up to 1. A value of 0 gives 0."""
    return _split(value)[1]
