"""The function that loads a price series."""

from meterbook.domain.errors import InputError
from meterbook.domain.metering.prices import series_name
from meterbook.domain.metering.series import Series, joined
from meterbook.domain.rating.functions.definition import Name, function
from meterbook.domain.rating.runtime.intervals.attributes import AGGREGATE
from meterbook.domain.rating.runtime.intervals.curve import Curve, local_time
from meterbook.domain.rating.runtime.intervals.grid import gaps_in, missing_from, period_of
from meterbook.domain.rating.runtime.run import Run
from meterbook.domain.rating.runtime.values import RunError, Value


def _key(name: str) -> str:
    try:
        return series_name(name)
    except InputError as error:
        raise RunError(str(error)) from None


@function("SERIES", steps=10)
def price_series(run: Run, name: Name, start: Value = None, stop: Value = None) -> Curve:
    """The prices that were imported under a name, in the bill period or between two dates."""
    period = run.inputs.billed if start is None and stop is None else period_of(run, start, stop)
    key = _key(name)
    if (prices := run.context.metered.prices(key, period)) is None:
        raise RunError(
            f"there is no series {key}, so no price for {local_time(run, period.seconds[0])}. "
            f"Give --series {key}=FILE, or run `meterbook series import {key} FILE`."
        )
    known = joined([prices, missing_from(run, prices, period)])
    whole = joined([known, gaps_in(known, period)])
    gaps = gaps_in(prices, period)
    lacks = f"the series {key}, first for {local_time(run, gaps.starts[0])}," if len(gaps) else None
    like = Curve(f"series {key}", Series.empty(), None, lacks=lacks, prices=(key,))
    return like.remade(run, whole, "", facts={AGGREGATE: "A"})


@function("HASSERIES", steps=10)
def has_series(run: Run, name: Name) -> int:
    """1 if a series of that name has a value in the bill period, else 0."""
    found = run.context.metered.prices(_key(name), run.inputs.billed)
    return int(found is not None and len(found) > 0)
