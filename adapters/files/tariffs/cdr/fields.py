"""The kinds of field that recur in a plan."""

from decimal import Decimal

from meterbook.adapters.files.tariffs.json_fields import JsonField
from meterbook.domain.rating.language.source import printable

_ENTRIES_MAX = 100
_TEXT_CHARACTERS_MAX = 80


def entries(field: JsonField, *, required: bool = False) -> list[JsonField]:
    """The objects of a list. Older versions of the standard give one object in its place."""
    if isinstance(field.value, dict) and field.value:
        return [field]
    if not required and (not field.is_given or field.value == {}):
        return []
    found = field.items(1, _ENTRIES_MAX, "objects")
    for each in found:
        if not isinstance(each.value, dict):
            each.refuse_as("an object")
    return [each for each in found if isinstance(each.value, dict)]


def text(field: JsonField, characters_max: int = _TEXT_CHARACTERS_MAX) -> str:
    written = " ".join(printable(str(field.value)[:2000]).split()) if field.is_given else ""
    return written if len(written) <= characters_max else written[: characters_max - 3] + "..."


def code(field: JsonField) -> str:
    return text(field).upper()


def wording(entry: JsonField) -> str:
    """All that an entry says of itself."""
    return f"{text(entry['displayname'])} {text(entry['description'], 2000)}"


def one_of(field: JsonField, *choices: str) -> str:
    """Unlike `choice`, it has no default."""
    if not field.is_given:
        field.refuse_as(f"one of: {', '.join(choices)}")
    return field.choice(choices)


def amount(field: JsonField, lowest: int | None = 0, highest: int | None = None) -> Decimal:
    if field.value is None or field.value == "":
        field.refuse_as("a number")
    return field.number(lowest, highest) or Decimal(0)


def is_aest(*holders: JsonField) -> bool:
    """By the first that names a clock. The standard's default is AEST."""
    named = next((each["timezone"] for each in holders if each["timezone"].is_given), None)
    return named is None or named.choice(("AEST", "LOCAL")) == "AEST"
