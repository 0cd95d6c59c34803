"""Lays what a table says of an item over the stored item, losing nothing that it cannot say."""

from collections.abc import Collection, Mapping
from typing import Any

from meterbook.application.configuration.files import Draft, Trail
from meterbook.application.configuration.findings import Findings
from meterbook.domain.definition import Definition


def laid_over(draft: Draft, stored: Definition | None) -> Mapping[str, Any]:
    """The draft's fields, and the stored ones for which it has no column."""
    if draft.covers is None or stored is None:
        return draft.fields
    fields = stored.model_dump(mode="json")
    for trail in draft.covers:
        _holder(fields, trail).pop(trail[-1], None)
    for name, value in draft.fields.items():
        fields[name] = fields.get(name, {}) | value if isinstance(value, dict) else value
    return fields


def with_details_kept(
    item: Definition, draft: Draft, stored: Definition | None, faults: Findings
) -> Definition | None:
    """Stored entries may hold more than a table has columns for, such as dates and multipliers.

    Those stay if the table agrees with them. Otherwise it is refused.
    """
    if draft.covers is None or stored is None or item == stored:
        return item
    old, new = (each.model_dump(exclude_defaults=True) for each in (stored, item))
    for trail, names in draft.covers.items():
        before, after = (_holder(each, trail).get(trail[-1]) for each in (old, new))
        if not (unsaid := _names_in(before) - names):
            continue
        if after and not _agrees(after, before, names):
            cause = (
                f"this differs from the stored {trail[-1]}, and would lose their "
                f"{' and '.join(sorted(unsaid))}, for which the list has no column"
            )
            faults.about(draft, trail, cause, "Add the column, or make the change in YAML.")
            return None
        kept = getattr(stored, trail[0])
        if trail[1:]:
            kept = getattr(item, trail[0]) | {trail[1]: kept[trail[1]]}
        item = item.model_copy(update={trail[0]: kept})
    return item


def _holder(fields: dict[str, Any], trail: Trail) -> dict[str, Any]:
    return fields.get(trail[0], {}) if trail[1:] else fields


def _names_in(data: Any) -> set[str]:
    if isinstance(data, dict):
        return set(data).union(*map(_names_in, data.values()))
    return set().union(*map(_names_in, data)) if isinstance(data, tuple) else set()


def _agrees(given: Any, stored: Any, names: Collection[str]) -> bool:
    """Entries agree if each that is given is stored, and the latest that is stored is given."""
    if isinstance(given, dict) and isinstance(stored, dict):
        return all(_agrees(given.get(name), stored.get(name), names) for name in names)
    if isinstance(given, tuple) and isinstance(stored, tuple):
        return any(_agrees(each, stored[-1], names) for each in given) and all(
            any(_agrees(each, other, names) for other in stored) for each in given
        )
    return bool(given == stored)
