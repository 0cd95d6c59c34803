"""A series as bytes. The store compresses them, and names them by their hash.

Schema 1, little-endian: the header; for each run of readings that follow one another at one
length, its start, length and count as int64; the values' low bytes, then their next bytes, and
so on, which compresses far better than whole numbers do; one quality byte for each reading.
"""

import struct

import numpy as np

from meterbook.domain.errors import StoreError
from meterbook.domain.metering.series import Series, magnitude

_MAGIC = b"series"
_SCHEMA = 1
_HEADER = struct.Struct("<6sHBBQQ")  # magic, schema, scale, bytes a value, runs, readings


def encode_series(series: Series) -> bytes:
    lengths = series.ends - series.starts
    breaks = (series.starts[1:] != series.ends[:-1]) | (lengths[1:] != lengths[:-1])
    firsts = np.flatnonzero(np.append(True, breaks))
    runs = np.array([series.starts[firsts], lengths[firsts], np.diff(firsts, append=len(series))])
    width = next(n for n in (1, 2, 4, 8) if magnitude(series.values) < 2 ** (8 * n - 1))
    planes = series.values.astype(f"<i{width}").view(np.uint8).reshape(-1, width).T
    header = _HEADER.pack(_MAGIC, _SCHEMA, series.scale, width, len(firsts), len(series))
    return header + runs.astype("<i8").tobytes() + planes.tobytes() + series.quality.tobytes()


def decode_series(data: bytes) -> Series:
    magic, schema, scale, width, run_count, count = _HEADER.unpack_from(data)
    if (magic, schema) != (_MAGIC, _SCHEMA):
        raise StoreError(f"a blob of schema {schema} is not a series that this version can read")
    firsts, steps, counts = np.frombuffer(data, "<i8", 3 * run_count, _HEADER.size).reshape(3, -1)
    rest = np.frombuffer(data, np.uint8, offset=_HEADER.size + 24 * run_count)
    lengths = np.repeat(steps, counts)
    origins = firsts - (np.cumsum(counts) - counts) * steps
    starts = np.repeat(origins, counts) + np.arange(count) * lengths
    values = rest[: width * count].reshape(width, count).T.copy().view(f"<i{width}").ravel()
    return Series(starts, starts + lengths, values.astype(np.int64), rest[width * count :], scale)
