"""Many decimal numbers at once, read exactly: digits become integers and never floats."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_DOWN, Context
from typing import Any

import numpy as np
from numpy.typing import NDArray

DIGITS_MAX = 18
"""The significant digits that a number keeps, which is what 64 bits hold."""
NUMBER_PATTERN = r"[+-]?(?:[0-9]{1,40}\.?[0-9]{0,60}|\.[0-9]{1,60})(?:[eE][+-]?[0-9]{1,3})?"

_NUMBER = re.compile(NUMBER_PATTERN)
_COMMA, _POINT, _MINUS = b",.-"
# Cutting, not rounding, leaves a later rounding to fewer places exact.
_CUT = Context(prec=DIGITS_MAX, rounding=ROUND_DOWN)


@dataclass(frozen=True)
class Decimals:
    """Number `i` is `digits[i] / 10**places[i]`. Places may be negative."""

    digits: NDArray[np.int64]
    places: NDArray[np.int64]

    def __getitem__(self, which: slice | NDArray[Any]) -> "Decimals":
        return Decimals(self.digits[which], self.places[which])


class NotANumberError(ValueError):
    def __init__(self, index: int, text: str) -> None:
        super().__init__(f"{text[:40]!r} is not a number")
        self.index = index


def decimals(texts: Sequence[str]) -> Decimals:
    """Read numbers written with a decimal point. A text may hold several, between commas."""
    if not texts:
        return Decimals(np.empty(0, np.int64), np.empty(0, np.int64))
    return plain_decimals(texts) or _one_by_one(texts)


def plain_decimals(texts: Sequence[str]) -> Decimals | None:
    """The fast way, for short numbers with nothing but a sign, digits and a point."""
    data = ",".join(texts).encode(errors="replace")
    if data.translate(None, b"0123456789.,-"):
        return None
    characters = np.frombuffer(data + b",", np.uint8)
    ends, points = np.flatnonzero(characters == _COMMA), np.flatnonzero(characters == _POINT)
    lengths = np.diff(ends, prepend=-1) - 1
    if b"-" in data:
        signed = characters[ends - lengths] == _MINUS
        if signed.sum() != data.count(b"-"):
            return None
        lengths -= signed
    if len(points) == len(ends) and (points < ends).all() and (points[1:] > ends[:-1]).all():
        places = ends - points - 1
        lengths -= 1
    else:
        owners = ends.searchsorted(points)
        if (owners[1:] == owners[:-1]).any():
            return None
        places = np.zeros(len(ends), np.int64)
        places[owners] = ends[owners] - points - 1
        lengths[owners] -= 1
    if lengths.min() < 1 or lengths.max() > DIGITS_MAX:
        return None
    return Decimals(np.fromstring(data.translate(None, b"."), np.int64, len(ends), sep=","), places)


def _one_by_one(texts: Sequence[str]) -> Decimals:
    """Halve the texts until the odd ones stand alone, so that the rest still go the fast way."""
    parts: list[Decimals] = []
    pending = [(0, len(texts))]
    while pending:
        first, end = pending.pop()
        if plain := plain_decimals(texts[first:end]):
            parts.append(plain)
        elif end - first > 64:
            pending += [((first + end) // 2, end), (first, (first + end) // 2)]
        else:
            pairs = [_odd(i, text) for i in range(first, end) for text in texts[i].split(",")]
            parts.append(Decimals(*np.array(pairs, np.int64).T))
    return Decimals(
        np.concatenate([part.digits for part in parts]),
        np.concatenate([part.places for part in parts]),
    )


def _odd(index: int, text: str) -> tuple[int, int]:
    if not _NUMBER.fullmatch(text := text.strip()):
        raise NotANumberError(index, text)
    number = _CUT.create_decimal(text).normalize(_CUT)
    places = -int(number.as_tuple().exponent)
    return int(number.scaleb(places, _CUT)), places
