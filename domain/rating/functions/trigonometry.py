"""Circular and hyperbolic functions, in radians.

They are summed as series in decimal arithmetic, because the last digits that a C library gives
differ from one machine to the next, and a replay must not.
"""

from decimal import ROUND_HALF_EVEN, Context, Decimal, localcontext
from functools import cache

from meterbook.domain.rating.functions.definition import function
from meterbook.domain.rating.functions.mathematics import SLOW_STEPS, within_range
from meterbook.domain.values.number import ARITHMETIC, ONE, ZERO

_WORKING_DIGITS = ARITHMETIC.prec + 22
_REDUCING_DIGITS = ARITHMETIC.Emax + 3 * _WORKING_DIGITS
"""Enough to take the whole turns off the largest angle, and keep every digit of what is left."""
_EXPONENT_MAX = 720
"""Beyond it, e to that power is past the range in which the language gives a result."""


def _context(digits: int = _WORKING_DIGITS) -> Context:
    return Context(prec=digits, rounding=ROUND_HALF_EVEN, Emin=-9999, Emax=9999, traps=[])


def _taylor(first: Decimal, order: int, square: Decimal) -> Decimal:
    """The sum of first * square**k * order! / (order + 2k)!."""
    total, term, before = first, first, None
    while total != before:
        order += 2
        term = term * square / (order * (order - 1))
        total, before = total + term, total
    return total


def _arctangent(ratio: Decimal) -> Decimal:
    halvings = 0
    while abs(ratio) > Decimal("0.1"):
        ratio /= 1 + (1 + ratio * ratio).sqrt()
        halvings += 1
    total, power, order, before = ratio, ratio, 1, None
    while total != before:
        order += 2
        power *= -ratio * ratio
        total, before = total + power / order, total
    return total * (1 << halvings)


@cache
def _right_angle() -> Decimal:
    with localcontext(_context(_REDUCING_DIGITS + 10)):
        return 2 * _arctangent(ONE)


def _sine_and_cosine(angle: Decimal) -> tuple[Decimal, Decimal]:
    with localcontext(_context(_REDUCING_DIGITS)):
        quarters = int((angle / _right_angle()).to_integral_value())
        rest = angle - quarters * _right_angle()
    with localcontext(_context()):
        sin, cos = _taylor(+rest, 1, -rest * rest), _taylor(ONE, 0, -rest * rest)
        return ((sin, cos), (cos, -sin), (-sin, -cos), (-cos, sin))[quarters % 4]


def _quotient(dividend: Decimal, divisor: Decimal) -> Decimal:
    return within_range(_context().divide(dividend, divisor))


def _direction(y: Decimal, x: Decimal) -> Decimal:
    with localcontext(_context()):
        if not x:
            return _right_angle().copy_sign(y) if y else ZERO
        half_turn = 2 * _right_angle() * (-1 if y < 0 else 1)
        return _arctangent(y / x) + (half_turn if x < 0 else ZERO)


def _other_side(side: Decimal) -> Decimal:
    """Of a right triangle whose hypotenuse is 1."""
    with localcontext(_context()):
        return ((1 - side) * (1 + side)).sqrt()


def _hyperbolic(value: Decimal) -> tuple[Decimal, Decimal]:
    with localcontext(_context()):
        grown = min(abs(value), Decimal(_EXPONENT_MAX)).exp()
        # Near 0, the difference of the two powers would cancel the digits that matter.
        sinh = _taylor(value, 1, value * value) if abs(value) < 1 else (grown - 1 / grown) / 2
        return sinh.copy_sign(value), (grown + 1 / grown) / 2


@function("SIN", steps=SLOW_STEPS)
def sine(radians: Decimal) -> Decimal:
    """The sine."""
    return +_sine_and_cosine(radians)[0]


@function("COS", steps=SLOW_STEPS)
def cosine(radians: Decimal) -> Decimal:
    """The cosine."""
    return +_sine_and_cosine(radians)[1]


@function("TAN", steps=SLOW_STEPS)
def tangent(radians: Decimal) -> Decimal:
    """The tangent."""
    return _quotient(*_sine_and_cosine(radians))


@function("COSECANT", steps=SLOW_STEPS)
def cosecant(radians: Decimal) -> Decimal:
    """1 over the sine. An angle of 0 gives 0."""
    return _quotient(ONE, _sine_and_cosine(radians)[0])


@function("SECANT", steps=SLOW_STEPS)
def secant(radians: Decimal) -> Decimal:
    """1 over the cosine."""
    return _quotient(ONE, _sine_and_cosine(radians)[1])


@function("COTANGENT", steps=SLOW_STEPS)
def cotangent(radians: Decimal) -> Decimal:
    """1 over the tangent. An angle of 0 gives 0."""
    return _quotient(*reversed(_sine_and_cosine(radians)))


@function("ASIN", steps=SLOW_STEPS)
def arcsine(value: Decimal) -> Decimal:
    """The angle with that sine, from -pi/2 to pi/2. A value beyond -1 or 1 gives 0."""
    return +_direction(value, _other_side(value)) if value.copy_abs() <= 1 else ZERO


@function("ACOS", steps=SLOW_STEPS)
def arccosine(value: Decimal) -> Decimal:
    """The angle with that cosine, from 0 to pi. A value beyond -1 or 1 gives 0."""
    return +_direction(_other_side(value), value) if value.copy_abs() <= 1 else ZERO


@function("ATAN", steps=SLOW_STEPS)
def arctangent(value: Decimal) -> Decimal:
    """The angle with that tangent, from -pi/2 to pi/2."""
    return +_direction(value, ONE)


@function("ATAN2", steps=SLOW_STEPS)
def direction(y: Decimal, x: Decimal) -> Decimal:
    """The angle of the point (x, y), from -pi to pi. The origin gives 0."""
    return +_direction(y, x)


@function("SINH", steps=SLOW_STEPS)
def hyperbolic_sine(value: Decimal) -> Decimal:
    """The hyperbolic sine. Overflow gives 0."""
    return within_range(_hyperbolic(value)[0])


@function("COSH", steps=SLOW_STEPS)
def hyperbolic_cosine(value: Decimal) -> Decimal:
    """The hyperbolic cosine. Overflow gives 0."""
    return within_range(_hyperbolic(value)[1])


@function("TANH", steps=SLOW_STEPS)
def hyperbolic_tangent(value: Decimal) -> Decimal:
    """The hyperbolic tangent."""
    return _quotient(*_hyperbolic(value))
