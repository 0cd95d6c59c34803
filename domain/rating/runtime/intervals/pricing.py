"""Usage times a price series, whatever the lengths of their intervals."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import numpy as np

from meterbook.domain.metering.prices import split
from meterbook.domain.metering.series import Series
from meterbook.domain.rating.runtime.intervals.attributes import aggregate_of
from meterbook.domain.rating.runtime.intervals.curve import Curve, local_time, pay
from meterbook.domain.rating.runtime.intervals.exact import UNIT, Wide, narrowed, ratio, wide
from meterbook.domain.rating.runtime.intervals.status import MISSING, PARTLY_MISSING
from meterbook.domain.rating.runtime.run import Run
from meterbook.domain.rating.runtime.values import RunError


def holds_usage(curve: Curve) -> bool:
    return bool(curve.unit) or aggregate_of(curve) == "T"


def is_price(curve: Curve) -> bool:
    return bool(curve.prices) and not holds_usage(curve)


def priced(run: Run, usage: Curve, price: Curve) -> Curve:
    """On the usage's intervals. A reading is spread evenly over the prices within its time."""
    pay(run, usage.count + price.count)
    used, known = usage.whole, price.series[price.series.quality != PARTLY_MISSING]
    pieces = split(used, known)
    has_price = pieces.overlapped_by(known)
    if (bare := ~has_price & (pieces.values != 0)).any():
        raise RunError(
            f"the series {' or '.join(price.prices)} has no price for "
            f"{local_time(run, pieces.starts[bare.argmax()])}, which has usage. "
            "Add it with `meterbook series import`, and bill again."
        )
    lengths = used.ends - used.starts
    products = wide(used) * _price_seconds(used, pieces[has_price], known)
    total = sum(
        (Fraction(products[lengths == each].sum(), each) for each in np.unique(lengths).tolist()),
        Fraction(),
    )
    costs = narrowed(used, ratio(products, lengths.astype(object) * UNIT))
    result = usage.remade(run, costs, f"* {price.name}", prices=())
    return result.totalling(Decimal(total.numerator) / (total.denominator * UNIT**2))


def _price_seconds(used: Series, pieces: Series, prices: Series) -> Wide:
    """For each reading, the sum of its pieces' prices times their seconds."""
    levels = wide(prices)[prices.ends.searchsorted(pieces.starts, "right")]
    sums = np.zeros(len(used), object)
    reading = used.ends.searchsorted(pieces.starts, "right")
    np.add.at(sums, reading, levels * (pieces.ends - pieces.starts).astype(object))
    return sums


def on_shared_intervals(first: Curve, second: Curve) -> tuple[Curve, Curve]:
    """Two levels, each cut at the other's edges. Both then stand for the series of either."""
    names = tuple(dict.fromkeys((*first.prices, *second.prices)))

    def cut(own: Curve, other: Curve) -> Curve:
        whole = split(own.whole, other.whole)
        absent = whole.quality == MISSING
        return replace(own, series=whole[~absent], missing=whole[absent], prices=names)

    return cut(first, second), cut(second, first)
