"""Columns of amounts and volumes, from text to decimals with no float and no rounding."""

from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property

import polars as pl

from meterbook.adapters.files.feeds.cells import TYPED
from meterbook.adapters.files.feeds.choice import Evidence, Fit, Question
from meterbook.adapters.files.tables.digits import NUMBER_PATTERN
from meterbook.adapters.files.tables.numbers import DecimalMark, signed, with_point
from meterbook.domain.feeds.sets.rows import DIGITS_MAX, NUMBER, PLACES

_MARKS: tuple[DecimalMark, ...] = (".", ",")
DECIMAL_MARK = Question("decimal mark", "--decimal-mark", _MARKS)

_PROOFS: tuple[Fit, ...] = ((0, None), (None, 0))
_BARE = r"^-?[0-9]*[.,]?[0-9]*$"
_NUMBER = f"^{NUMBER_PATTERN}$"
_EITHER = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_UNIT = r"[$€£]|[A-Z]{3}"
_LOCAL_UNIT = (
    r"(?:R|US|[ACS]|NZ|HK)\$|[¥₹₽₺₴₪]|[Kk]r\.?|zł|Kč|Ft|lei|Rs\.?|Fr\.|\p{Cyrillic}{2,3}\.?"
)
"""These are passed over, and name no currency."""
_LEADING_UNIT = rf"^([-+(]?)\s?(?:{_LOCAL_UNIT}|{_UNIT})\s?([-+(0-9.,].*)$"
_TRAILING_UNIT = rf"^(.*[0-9.,)-])\s?(?:{_LOCAL_UNIT}|{_UNIT})([-)]?)$"
_SIDE = r"\s?((?i:CR|DR|DB|Af|Bij)|[CDHS])\.?$"
_AFTER_A_FIGURE = r"(?:[0-9.,)$€£]|[A-Z]{3}\s)\s?"


class NumberCells:
    """A field's cells in one batch, with whatever people write around a number."""

    def __init__(self, cells: pl.DataFrame, field: str) -> None:
        self._cells, self._typed = cells[field], cells[TYPED + field]
        self._is_money = field != "volume"
        self._plain: dict[DecimalMark, str | None] = {}

    def _plain_with(self, mark: DecimalMark) -> str | None:
        if mark not in self._plain:
            self._plain[mark] = _plain_text(self._cells, mark)
        return self._plain[mark]

    @cached_property
    def _is_bare(self) -> bool:
        return any(self._plain.values()) or self._cells.str.contains(_BARE).all()

    @cached_property
    def bare(self) -> pl.Series:
        """Without a currency or a side, and with a leading hyphen as the only sign."""
        if self._is_bare:
            return self._cells
        cells = self._cells.str.replace_all("[\u2212\u2013]", "-")
        if self._is_money:
            cells = cells.str.replace(f"({_AFTER_A_FIGURE}){_SIDE}", "$1").str.strip_chars_end()
            cells = cells.str.replace(f"{_LEADING_UNIT}|{_TRAILING_UNIT}", "$1$2$3$4")
        # A dash after the mark stands for no cents, and is no sign.
        cells = cells.str.replace(r"([0-9][.,])--?$", "${1}0").str.replace(r"^([-+])\s", "$1")
        return signed(cells.str.replace(r"^([0-9.,].*?)\s?(?:\+|(-))$", "$1$2"))

    @property
    def sides(self) -> pl.Series | None:
        """The `CR` or `DR` after each amount, if any can have one."""
        return None if self._is_bare else self._cells.str.extract(f"{_AFTER_A_FIGURE}{_SIDE}")

    @property
    def units(self) -> pl.Series | None:
        """The symbol or code of the currency beside each amount, if any can have one."""
        return None if self._is_bare else self._cells.str.extract(f"({_UNIT})")

    def evidence(
        self, lines: pl.Series, is_sound: pl.Series, has_points: bool
    ) -> Iterator[Evidence]:
        """What the cells that are text, in sound rows, show of the decimal mark."""
        is_text = self._cells.is_not_null() & ~self._typed & is_sound
        if not is_text.any():
            return
        cells, lines = self._cells.filter(is_text), lines.filter(is_text)
        for mark, fit in zip(_MARKS, _PROOFS, strict=True):
            text = self._plain_with(mark) if is_text.all() else _plain_text(cells, mark)
            if text and not pl.Series([text]).str.contains(r"(?m)[.,][0-9]{3}$").item():
                if mark in text:
                    first = text.count("\n", 0, text.index(mark))
                    yield Evidence(fit, text.count(mark), cells[first], lines[first])
                return
        yield from _evidence(self.bare.filter(is_text), cells, lines, has_points)

    def read(
        self, mark: DecimalMark, implied_decimals: int = 0
    ) -> tuple[pl.Series, pl.Series | None]:
        """Each cell's signed number, and the faults of those that have none, if there are any."""
        cells, typed = self._cells, self._typed
        if not implied_decimals and self._plain_with(mark):
            pointed = cells if mark == "." else cells.str.replace(",", ".", literal=True)
            return pointed.cast(NUMBER), None
        texts = cells if typed.all() else cells.zip_with(typed, with_point(self.bare, mark))
        if not implied_decimals and _plain_text(texts, "."):
            return texts.cast(NUMBER), None
        return _decimals(texts, typed, mark, implied_decimals)


def _plain_text(cells: pl.Series, mark: DecimalMark) -> str | None:
    """The cells on a line each, if all are as plain as -1234.50. One search beats one for each."""
    plain = rf"-?[0-9]{{1,{DIGITS_MAX}}}(?:[{mark}][0-9]{{1,{PLACES}}})?"
    joined = cells.str.join("\n")
    if not joined.str.contains(rf"^{plain}(?:\n{plain})*$").item():
        return None
    text: str = joined.item()
    return text if text.count("\n") + 1 == cells.count() else None


def _evidence(
    texts: pl.Series, cells: pl.Series, lines: pl.Series, has_points: bool
) -> Iterator[Evidence]:
    pointed, either = texts.str.contains(".", literal=True), texts.str.contains(_EITHER)
    point, comma = (with_point(texts, mark).str.contains(_NUMBER) for mark in _MARKS)
    kinds: list[tuple[Fit, pl.Series, str | None]] = [
        ((0, 1), either & pointed, "." if has_points else None),
        ((0, 1), either & ~pointed, None),
        ((0, None), point & ~comma, None),
        ((None, 0), comma & ~point, None),
    ]
    for fit, which, custom in kinds:
        if count := int(which.sum()):
            first = which.arg_true()[0]
            yield Evidence(fit, count, cells[first][:40], lines[first], custom)


def _decimals(
    texts: pl.Series, typed: pl.Series, mark: DecimalMark, implied_decimals: int
) -> tuple[pl.Series, pl.Series]:
    text = pl.col("text")
    frame = pl.DataFrame({"text": _without_exponents(texts, typed), "typed": typed})
    digits = text.str.strip_chars_start("+-").str.split_exact(".", 1)
    frame = frame.with_columns(
        whole=digits.struct[0].str.strip_chars_start("0"),
        fraction=digits.struct[1].str.strip_chars_end("0"),
    )
    whole, fraction = pl.col("whole"), pl.col("fraction").fill_null("")
    has_mark = pl.col("fraction").is_not_null() & (~pl.col("typed") | (fraction != ""))
    fault = (
        pl.when(text.str.contains(r"^[+-]?[0-9.]+[eE]\+?[0-9]{1,3}$"))
        .then(pl.lit("has an exponent, and may have lost digits"))
        .when(~text.str.contains(r"^[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)$"))
        .then(pl.lit(f"is not a number with {mark!r} as its decimal mark"))
        .when(has_mark & (implied_decimals > 0))
        .then(pl.lit(f"has a decimal mark, though {implied_decimals} decimals are implied"))
        .when(fraction.str.len_bytes() > PLACES)
        .then(pl.lit(f"has more than {PLACES} decimal places"))
        .when(whole.str.len_bytes() > DIGITS_MAX + implied_decimals)
        .then(pl.lit(f"has more than {DIGITS_MAX} digits"))
    )
    if implied_decimals:
        padded = whole.str.pad_start(implied_decimals, "0")
        whole, fraction = padded.str.head(-implied_decimals), padded.str.tail(implied_decimals)
    sign = pl.when(text.str.starts_with("-")).then(pl.lit("-0")).otherwise(pl.lit("0"))
    number = pl.concat_str(sign, whole, pl.lit("."), fraction.str.pad_end(PLACES, "0"))
    numbers, faults = frame.select(number=pl.when(fault.is_null()).then(number), fault=fault)
    return numbers.cast(NUMBER), faults


def _without_exponents(texts: pl.Series, typed: pl.Series) -> pl.Series:
    # A spreadsheet writes 123456789012 as 1.23457E+11, so text may only have a negative exponent.
    exact = texts.str.contains("[eE]") & (typed | texts.str.contains("[eE]-"))
    powers = texts.filter(exact & texts.str.contains(_NUMBER)).unique()
    if not len(powers):
        return texts
    plain = texts.replace(powers, [format(Decimal(text), "f") for text in powers])
    return plain.zip_with(exact.fill_null(False), texts)
