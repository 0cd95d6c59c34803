"""Single transactions and legs, taken out of their frames for people and for hooks."""

import json
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

import polars as pl

from meterbook.domain.aggregate import ENVELOPE, Event
from meterbook.domain.feeds.hook_points import LegQuestion
from meterbook.domain.feeds.sets.chunk_state import QUANTITY, ChunkState
from meterbook.domain.feeds.sets.frames import among
from meterbook.domain.feeds.sets.rows import ATTRIBUTE
from meterbook.domain.feeds.transaction import (
    CalculationLine,
    Details,
    Leg,
    Transaction,
    Uploaded,
)
from meterbook.domain.values.number import ARITHMETIC, ZERO, trimmed

_EVENTS = {each.NAME: each for each in Transaction.LIFECYCLE}
_CENT = Decimal("0.01")

Fields = Mapping[str, Any]


def shown(amount: Decimal) -> Decimal:
    """Frames keep six places. An amount shows two, unless it has more."""
    cents = amount.quantize(_CENT, context=ARITHMETIC)
    return cents if cents == amount else trimmed(amount)


def quantities_in(fields: Fields) -> dict[str, Decimal]:
    return {
        name.removeprefix(QUANTITY): trimmed(value)
        for name, value in fields.items()
        if value is not None and name.startswith(QUANTITY)
    }


def by_name(quantities: Mapping[str, Decimal]) -> dict[str, Decimal]:
    return {key.rpartition(":")[2]: value for key, value in quantities.items()}


def details_of(statuses: ChunkState, rows: pl.Series) -> dict[int, Details]:
    return {
        each["row"]: Details(
            source=statuses.source,
            feed=statuses.feed,
            **{name: each[name] for name in Details.model_fields if name in each}
            | {
                "amount": None if each["amount"] is None else shown(each["amount"]),
                "volume": None if each["volume"] is None else trimmed(each["volume"]),
            },
            attributes={
                name.removeprefix(ATTRIBUTE): text
                for name, text in each.items()
                if text is not None and name.startswith(ATTRIBUTE)
            },
        )
        for each in statuses.rows.filter(among(rows)).iter_rows(named=True)
    }


def leg_of(fields: Fields) -> Leg:
    lines = tuple(map(_line, fields.get("lines") or ()))
    return Leg.model_validate(
        {name: fields.get(name) for name in Leg.model_fields}
        | {
            "parameters": json.loads(fields["parameters"]),
            "group": json.loads(fields["group"]),
            "quantities": by_name(quantities_in(fields)),
            "lines": lines,
            "amount": None
            if fields.get("lines") is None
            else shown(sum((each.amount for each in lines), ZERO)),
            "waived": bool(fields.get("waived")),
        }
    )


def legs_by_row(legs: pl.DataFrame) -> dict[int, list[Leg]]:
    found: dict[int, list[Leg]] = {}
    for each in legs.iter_rows(named=True):
        found.setdefault(each["row"], []).append(leg_of(each))
    return found


def _line(fields: Fields) -> CalculationLine:
    numbers = {n: None if fields[n] is None else trimmed(fields[n]) for n in ("quantity", "rate")}
    texts = {name: fields[name] for name in ("name", "identifier", "group")}
    return CalculationLine(**texts, **numbers, amount=shown(fields["amount"]))


def questions(statuses: ChunkState, legs: pl.DataFrame) -> Iterator[tuple[Fields, LegQuestion]]:
    details = details_of(statuses, legs["row"])
    for each in legs.iter_rows(named=True):
        yield each, LegQuestion(transaction=details[each["row"]], leg=leg_of(each))


def events_of(
    statuses: ChunkState, rows: pl.Series | None, step: Event, is_first: bool
) -> Iterator[tuple[int, type[Event], dict[str, Any]]]:
    """What one step of a chunk did to each of some rows, or of all, as the fields of its events."""
    envelope = {name: getattr(step, name) for name in ENVELOPE}
    found = statuses.transactions if rows is None else statuses.transactions.filter(among(rows))
    if is_first:
        for row, details in details_of(statuses, found["row"]).items():
            yield row, Uploaded, envelope | {"details": details}
    found = found.filter(pl.col("event").is_not_null())
    legs = legs_by_row(statuses.legs_of(found["row"]))
    for each in found.drop("status", "has_failed").iter_rows(named=True):
        row, event = each.pop("row"), _EVENTS[each.pop("event")]
        yield row, event, envelope | each | {"legs": legs.get(row, ())}
