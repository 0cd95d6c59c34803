"""Turns pydantic's findings about an item into plain words, each at its place in the file."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple, get_args, get_origin

from pydantic import BaseModel
from pydantic_core import ErrorDetails

from meterbook.application.configuration.files import Trail
from meterbook.application.configuration.findings import nearest, quoted, suggestion
from meterbook.domain.values.value import reason

_ERRORS_MAX = 100
"""Of one item."""

_EXPECTED = {
    "bool": "yes or no",
    "date": "a date such as 2025-03-01",
    "decimal": "a number such as 12.50",
    "dict": "a mapping of names to values",
    "int": "a whole number",
    "model": "a mapping of fields to values",
    "string": "a single value",
    "tuple": "a list, such as [a, b]",
}
_MISMATCH = re.compile(rf"({'|'.join(_EXPECTED)})_(?:\w+_)?(?:type|parsing|inexact)")


class Explained(NamedTuple):
    trail: Trail
    cause: str
    remedy: str = ""
    lacks: str = ""
    """The name of the required field that is not there."""


def tag_of(model: type[BaseModel]) -> tuple[str, str] | None:
    """The field, and its only value, by which a model is told from others in a union."""
    for name, field in model.model_fields.items():
        if (
            get_origin(field.annotation) is Literal
            and len(values := get_args(field.annotation)) == 1
        ):
            return name, values[0]
    return None


def explain(
    kind: type[BaseModel], fields: Mapping[str, Any], errors: Sequence[ErrorDetails]
) -> Iterator[Explained]:
    errors = errors[:_ERRORS_MAX]
    meant = {
        (*error["loc"][:-1], nearest(error["loc"][-1], followed(kind, error["loc"])[1]))
        for error in errors
        if error["type"] == "extra_forbidden"
    }
    holders = {error["loc"][:end] for error in errors for end in range(len(error["loc"]))}
    follows: dict[str, set[Any]] = {"missing": meant, "too_short": holders}
    for error in errors:
        # A misspelt field is not also missing, nor is a list of faulty entries also too short.
        if error["loc"] in follows.get(error["type"], ()):
            continue
        steps, names = followed(kind, error["loc"])
        trail = as_written(fields, steps)
        if error["type"] == "missing":
            yield Explained(trail, f"{steps[-1]} is required", lacks=".".join(map(str, steps)))
        elif error["type"] == "extra_forbidden":
            yield Explained(trail, "there is no such field", suggestion(steps[-1], names))
        else:
            yield _worded(error, trail)


def _worded(error: ErrorDetails, trail: Trail) -> Explained:
    given, context = error["input"], error.get("ctx", {})
    shown = {list: "a list", dict: "a mapping"}.get(
        next((kind for kind in (list, dict) if isinstance(given, kind)), str),
        "nothing" if given is None else quoted(given),
    )
    match error["type"]:
        case "literal_error" | "enum":
            choices = re.findall("'([^']*)'", context["expected"])
            return Explained(trail, f"{shown} is not a choice", suggestion(given, choices))
        case "union_tag_invalid":
            tag, choices = context["tag"], re.findall("'([^']*)'", context["expected_tags"])
            trail = (*trail, context["discriminator"].strip("'"))
            return Explained(trail, f"{quoted(tag)} is not a choice", suggestion(tag, choices))
        case "union_tag_not_found":
            return Explained(trail, context["discriminator"].strip("'") + " is required")
        case "string_pattern_mismatch":
            is_lower = re.search(context["pattern"], str(given).upper())
            remedy = f"Did you mean {quoted(str(given).upper())}?" if is_lower else ""
            return Explained(
                trail, f"{shown} does not fit the pattern {context['pattern']}", remedy
            )
        case "too_short":
            return Explained(trail, f"give at least {context['min_length']}")
        case "too_long":
            return Explained(trail, f"give at most {context['max_length']}")
    if mismatch := _MISMATCH.fullmatch(error["type"]):
        return Explained(trail, f"expected {_EXPECTED[mismatch[1]]}, but found {shown}")
    cause = re.sub(r"^(?:decimal input|input|string)(?= should)", lambda _: shown, reason(error))
    return Explained(trail, cause if len(cause) < 300 else f"{cause[:100]} ... {cause[-100:]}")


def followed(kind: type[BaseModel], location: Trail) -> tuple[Trail, list[str]]:
    """An error's location without the tags of unions, and the fields of the model at its end."""
    models, names, keys, steps = [kind], list[str](), 0, []
    for step in location:
        if isinstance(step, int):
            steps.append(step)
        elif keys:
            steps.append(step)
            keys -= 1
        elif len(models) > 1:
            models = [each for each in models if step in (tag_of(each) or ())[1:]]
        elif models:
            steps.append(step)
            names, field = list(models[0].model_fields), models[0].model_fields.get(step)
            types = list(_types_in(field.annotation)) if field else []
            models = [t for t in types if isinstance(t, type) and issubclass(t, BaseModel)]
            keys = types.count(dict)
    return tuple(steps), names


def _types_in(annotation: Any) -> Iterator[Any]:
    yield get_origin(annotation) or annotation
    for each in get_args(annotation):
        yield from _types_in(each)


def as_written(fields: Any, steps: Trail) -> Trail:
    """The steps that the file has, where it may give a list as its only entry."""
    trail = []
    for step in steps:
        if isinstance(step, int) and not isinstance(fields, list):
            continue
        if not isinstance(step, int) and not (isinstance(fields, Mapping) and step in fields):
            break
        trail.append(step)
        fields = fields[step]
    return tuple(trail)
