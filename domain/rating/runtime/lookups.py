"""FACTOR[code].VAL and TABLE[key].COLUMN."""

import re

from meterbook.domain.rating.language.source import did_you_mean
from meterbook.domain.rating.runtime import factors, records
from meterbook.domain.rating.runtime.run import Run
from meterbook.domain.rating.runtime.values import EMPTY, RunError, Stem, Value, parse_date
from meterbook.domain.rating.tables import ACCOUNT_ID


def look_up(run: Run, table: str, key: str, tail: str | None) -> Value:
    """A row that is not there has no value. A factor that has none is an error."""
    stem = _factor(run, key) if table == "FACTOR" else _row(run, table, key)
    if stem is None or tail is None:
        return stem
    if table == "FACTOR" and tail not in stem and tail != "UOMCODE":
        raise RunError(f"a factor has no {tail}. {did_you_mean(tail, stem)}".strip())
    cell = stem.get(tail, EMPTY)
    run.sources.update(cell.sources)
    return cell.value


def _factor(run: Run, key: str) -> Stem:
    """A key may end in a date, for the value on that day."""
    code, _, last = key.rpartition(",")
    moment = parse_date(last, run.zone) if code else None
    factor = factors.factor_named(run, code if moment else key)
    period = factors.second_at(moment) if moment else run.inputs.period
    return factors.factor_stem(run, factor, factors.value_for(run, factor, period), period)


def _row(run: Run, name: str, key: str) -> Stem | None:
    table = records.table_named(run, name)
    texts = re.split(r"\s*,\s*", key.strip()) if len(table.key) > 1 else [key]
    if len(texts) != len(table.key):
        wanted = ", ".join(table.key) or "none"
        raise RunError(f'"{key[:64]}" is not a key of the table {table.id}, whose key is: {wanted}')
    fields = dict(zip(table.key, texts, strict=True))
    if not all(texts):
        return None
    row = records.rows_of(run, table, fields.get(ACCOUNT_ID)).get(records.key_of(table, fields))
    return records.as_stem(run, table, row) if row else None
