from datetime import date
from decimal import Decimal

import numpy as np
import pytest

from meterbook.domain.metering.series import Series
from meterbook.domain.rating.contract import PastPeriod, RatingInputs
from meterbook.domain.rating.form import compile_form
from meterbook.domain.values.period import Period
from meterbook.domain.values.quantity import Quantity


def _trial(
    source,
    *,
    days=("2025-06-01", "2025-07-01"),
    zone="UTC",
    load=None,
    minutes=60,
    unavailable=None,
    settings=None,
    **given,
):
    """Run a form. A list gives a determinant's value and then its history, newest first.

    `load` is a pattern of whole kWh that repeats over the period's intervals.
    """
    period = Period.of_days(*map(date.fromisoformat, days), zone)
    lists = {name: value if isinstance(value, list) else [value] for name, value in given.items()}
    determinants = [Quantity(name=name, value=Decimal(one[0])) for name, one in lists.items()]
    history = [
        PastPeriod(
            None,
            {n: Decimal(v[at]) for n, v in lists.items() if at < len(v) and v[at] is not None},
        )
        for at in range(1, max(map(len, lists.values()), default=0))
    ]
    curves = {}
    if load is not None:
        starts = np.arange(*period.seconds, minutes * 60)
        curves["KWH"] = Series.of(starts, starts + minutes * 60, np.resize(load, len(starts)))
    inputs = RatingInputs(
        period, zone, "USD", determinants, unavailable or {}, history, curves.get, settings or {}
    )
    return compile_form(source, "test.rate").trial(inputs, trace=True)


@pytest.fixture(scope="session")
def trial():
    return _trial


@pytest.fixture(scope="session")
def bill():
    def lines(source, **given):
        rating = _trial(source, **given).rating
        assert rating.total == sum(line.amount for line in rating.lines)
        return {line.name: str(line.amount) for line in rating.lines}

    return lines


@pytest.fixture(scope="session")
def value():
    def of(expression, before="", **given):
        return _trial(f"{before}\nRESULT = {expression};", **given).values.get("RESULT")

    return of
