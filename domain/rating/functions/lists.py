"""Functions on lists."""

from decimal import Decimal

from meterbook.domain.rating.functions.definition import Name, function
from meterbook.domain.rating.runtime import records
from meterbook.domain.rating.runtime.operators import compare
from meterbook.domain.rating.runtime.records import Listed
from meterbook.domain.rating.runtime.run import Run
from meterbook.domain.rating.runtime.values import Cell, RunError, Stem, Value, to_number, to_stem
from meterbook.domain.values.number import ZERO

_OPERATIONS = ("AVG", "COUNT", "MAX", "MIN", "SUM")


@function("LISTCOUNT", steps=10)
def count(run: Run, list_name: Name) -> int:
    """How many items a list has."""
    return len(Listed(run, list_name).rows)


@function("LISTVALUE", steps=10)
def first(run: Run, list_name: Name) -> Value:
    """A list's first item: a value or a record. An empty list gives no value."""
    listed = Listed(run, list_name)
    return listed.item(listed.rows[0]) if listed.rows else None


@function("LISTOP", steps=10)
def summary(run: Run, list_name: Name, operation: str, *more: str) -> Value:
    """AVG, COUNT, MAX, MIN or SUM of a list; "DISTINCT" takes values once. Several give a stem."""
    listed, words = Listed(run, list_name), [each.strip().upper() for each in (operation, *more)]
    if words[0] not in _OPERATIONS:
        raise RunError(f'LISTOP does one of {", ".join(_OPERATIONS)}, not "{operation[:40]}"')
    wanted = [word for word in dict.fromkeys(words) if word in _OPERATIONS]
    if listed.column is None:
        if wanted != ["COUNT"]:
            raise RunError(f"the list {listed.query.id} names no column to work on")
        return Decimal(len(listed.rows))
    run.spend(len(listed.rows) * (1 + len(wanted)))
    read = (records.read(run, listed.table, row, listed.column) for row in listed.rows)
    values: list[Value] = [each for each in read if each is not None]
    if "DISTINCT" in words:
        values = list(dict.fromkeys(values))
    results = {word: _result(run, word, values) for word in wanted}
    return Stem.of(**results) if len(results) > 1 else results[words[0]]


def _result(run: Run, operation: str, values: list[Value]) -> Value:
    if operation == "COUNT":
        return Decimal(len(values))
    if not values:
        return None
    if operation in ("SUM", "AVG"):
        return sum(map(to_number, values), ZERO) / (len(values) if operation == "AVG" else 1)
    best = values[0]
    for each in values:
        best = each if compare(run, ">" if operation == "MAX" else "<", each, best) else best
    return best


@function("LISTUPDATE", steps=10)
def update(run: Run, list_name: Name, column_or_stem: Name, *value: Value) -> int:
    """Set a column, or a stem's columns, in every record of a list. Gives how many there were."""
    listed = Listed(run, list_name)
    if len(value) > 1:
        raise RunError("LISTUPDATE sets one column to one value. For several, pass a stem.")
    name = column_or_stem.strip().upper()
    stem = (
        Stem({name: Cell(value[0], {})}) if value else to_stem(run.cell(name).value, "LISTUPDATE")
    )
    records.require_writable(listed.table)
    fields = records.as_fields(run, stem)
    moves = not fields.keys().isdisjoint(listed.table.key)
    for row in listed.rows:
        if moves and records.find_row(run, listed.table, {**row, **fields}) not in (None, row):
            raise RunError(f"LISTUPDATE would give two rows of {listed.table.id} the same key")
        records.save_row(run, listed.table, fields, row)
    return len(listed.rows)
