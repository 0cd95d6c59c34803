"""Regular expressions that users give. They run in linear time, so none can hang a batch."""

from functools import lru_cache

from pydantic_core import SchemaError, SchemaValidator, core_schema

_CHARACTERS_MAX = 500


def checked_pattern(pattern: str) -> str:
    try:
        if len(pattern) <= _CHARACTERS_MAX and _compiled(pattern) and _compiled(f"^(?:{pattern})$"):
            return pattern
    except SchemaError:
        pass
    raise ValueError(
        f"it must be a regular expression of up to {_CHARACTERS_MAX} characters, "
        "with no look-around or back-reference"
    )


def fits(pattern: str | None, text: str) -> bool:
    return not pattern or _compiled(f"^(?:{pattern})$").isinstance_python(text)


@lru_cache(maxsize=256)
def _compiled(pattern: str) -> SchemaValidator:
    return SchemaValidator(core_schema.str_schema(pattern=pattern, regex_engine="rust-regex"))
