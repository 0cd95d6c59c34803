"""A series as bytes. The store compresses them, and names them by their hash.

Schema 1, little-endian: the header; for each run of readings that follow one another at one
length, its start, length and count as int64; the values' low bytes, then their next bytes, and
so on, which compresses far better than whole numbers do; one quality byte for each reading.
"""

import struct
from functools import lru_cache

import numpy as np

from meterbook.domain.errors import StoreError
from meterbook.domain.metering.series import Ints, Series, magnitude

_MAGIC = b"series"
_SCHEMA = 1
_HEADER = struct.Struct("<6sHBBQQ")  # magic, schema, scale, bytes a value, runs, readings


def encode_series(series: Series) -> bytes:
    runs, largest = _runs(series), magnitude(series.values)
    width = next(n for n in (1, 2, 4, 8) if largest < 2 ** (8 * n - 1))
    planes = series.values.astype(f"<i{width}").view(np.uint8).reshape(-1, width).T
    header = _HEADER.pack(_MAGIC, _SCHEMA, series.scale, width, runs.shape[1], len(series))
    return header + runs.astype("<i8").tobytes() + planes.tobytes() + series.quality.tobytes()


def _runs(series: Series) -> Ints:
    if series.step:
        return np.array([[series.starts[0]], [series.step], [len(series)]])
    lengths = series.ends - series.starts
    breaks = (series.starts[1:] != series.ends[:-1]) | (lengths[1:] != lengths[:-1])
    firsts = np.flatnonzero(np.append(True, breaks))
    return np.array([series.starts[firsts], lengths[firsts], np.diff(firsts, append=len(series))])


def decode_series(data: bytes) -> Series:
    magic, schema, scale, width, run_count, count = _HEADER.unpack_from(data)
    if (magic, schema) != (_MAGIC, _SCHEMA):
        raise StoreError(f"a blob of schema {schema} is not a series that this version can read")
    firsts, steps, counts = np.frombuffer(data, "<i8", 3 * run_count, _HEADER.size).reshape(3, -1)
    rest = np.frombuffer(data, np.uint8, offset=_HEADER.size + 24 * run_count)
    whole = np.empty((count, width), np.uint8)
    for place, plane in enumerate(rest[: width * count].reshape(width, count)):
        whole[:, place] = plane
    values, quality = whole.view(f"<i{width}").ravel().astype(np.int64), rest[width * count :]
    if run_count == 1:
        edges = _edges(firsts.item(), step := steps.item(), count)
        series = Series(edges[:-1], edges[1:], values, quality, scale).known(step=step)
    else:
        lengths = np.repeat(steps, counts)
        origins = firsts - (np.cumsum(counts) - counts) * steps
        starts = np.repeat(origins, counts) + np.arange(count) * lengths
        series = Series(starts, starts + lengths, values, quality, scale)
    series.known(estimated=bool(np.count_nonzero(quality)))
    return series.known(bound=2 ** (8 * width - 1)) if width < 8 else series


@lru_cache(maxsize=16)
def _edges(first: int, step: int, count: int) -> Ints:
    """Cached, because the meters of a run have readings at the same times."""
    edges = first + step * np.arange(count + 1)
    edges.flags.writeable = False
    return edges
