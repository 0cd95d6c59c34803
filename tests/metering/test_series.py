from decimal import Decimal
from itertools import accumulate

import pytest
from hypothesis import given
from hypothesis import strategies as st

from meterbook import InputError
from meterbook.domain.metering.blob import decode_series, encode_series
from meterbook.domain.metering.series import Series, summed
from meterbook.domain.values.period import Period


@st.composite
def series(draw, largest=10**6):
    reading = st.tuples(st.sampled_from([0, 0, 900]), st.sampled_from([900, 1800, 3600]))
    shape = draw(st.lists(reading, min_size=1, max_size=20))
    ends = list(accumulate(gap + length for gap, length in shape))
    size = {"min_size": len(ends), "max_size": len(ends)}
    return Series.of(
        [end - length for end, (_, length) in zip(ends, shape, strict=True)],
        ends,
        draw(st.lists(st.integers(-largest, largest), **size)),
        draw(st.integers(0, 6)),
        draw(st.lists(st.integers(0, 3), **size)),
    )


def rows(found):
    return [
        (found.starts[i], found.ends[i], found.value(i), found.quality[i])
        for i in range(len(found))
    ]


@given(series(largest=10**18 - 1))
def test_a_blob_gives_back_every_reading(original):
    assert rows(decode_series(encode_series(original))) == rows(original)


@given(series(), st.lists(st.integers(1, 100_000), max_size=5))
def test_the_parts_between_any_cuts_add_up_to_the_whole(whole, seconds):
    breaks = [Period.of_seconds(0, second).end for second in seconds]
    assert sum(whole.cut(part).total() for part in whole.span.split(breaks)) == whole.total()


@given(st.integers(1, 12), st.integers(0, 9000), st.integers(1, 9000), st.booleans())
def test_a_regular_series_is_cut_and_finds_gaps_by_the_plain_rule(count, start, length, is_stored):
    starts = [2000 + 500 * n for n in range(count)]
    whole = Series.of(starts, [each + 500 for each in starts], range(count))
    whole = decode_series(encode_series(whole)) if is_stored else whole
    period = Period.of_seconds(start, end := start + length)
    inside = [row for row in rows(whole) if row[0] < end and start < row[1]]
    assert rows(whole.touching(period)) == inside
    covered = sum(min(row[1], end) - max(row[0], start) for row in inside)
    assert sum(last - first for first, last in (e.seconds for e in whole.gaps(period))) == (
        length - covered
    )


@given(series(), series())
def test_newer_readings_replace_those_they_touch_and_no_others(old, new):
    kept = [o for o in rows(old) if not any(o[0] < n[1] and n[0] < o[1] for n in rows(new))]
    assert rows(old.overlaid(new)) == sorted(kept + rows(new))
    assert rows(new.unlike(old)) == [each for each in rows(new) if each not in rows(old)]


@given(series(), series())
def test_a_sum_of_series_keeps_their_total(one, other):
    assert summed([one, other]).total() == one.total() + other.total()


def test_the_peak_is_the_highest_rate_not_the_largest_reading():
    peak = Series.of([0, 3600], [3600, 4500], [30, 10], 1).peak()
    assert (peak.value, peak.at.hour) == (Decimal(4), 1)


def test_large_readings_never_overflow_silently():
    large = Series.of(range(20), range(1, 21), [9 * 10**17] * 20)
    assert large.total() == 18 * 10**18
    with pytest.raises(InputError, match="too large"):
        large.times(Decimal(11))
    with pytest.raises(InputError, match="too large"):
        summed([large, large])
