"""Ids. Users choose the keys of master data; everything else derives its id from natural keys."""

import re
from datetime import date, datetime
from decimal import Decimal
from hashlib import blake2b
from typing import Annotated

from pydantic import AfterValidator

from meterbook.domain.errors import InputError

KEY_CHARACTERS_MAX = 128


def key_fault(key: str) -> str | None:
    """Why a text cannot serve as an id, if it cannot."""
    if not key or key != key.strip():
        return "an id cannot be empty, or begin or end with a space"
    if len(key) > KEY_CHARACTERS_MAX:
        return f"an id has at most {KEY_CHARACTERS_MAX} characters"
    return None if key.isprintable() else "an id cannot hold control characters"


def _checked(key: str) -> str:
    if fault := key_fault(key):
        raise ValueError(fault)
    return key


Key = Annotated[str, AfterValidator(_checked)]


def idempotency_key(key: str | None) -> str | None:
    """An empty key, as from an unset shell variable, must not pass for no key."""
    if key is not None and (fault := key_fault(key)):
        raise InputError(f"the key {key[:40]!r} will not do: {fault}")
    return key


def digest(*parts: object) -> str:
    return blake2b("\0".join(map(str, parts)).encode(), digest_size=8).hexdigest()


def derived_id(prefix: str, month: date, *natural_key: object) -> str:
    """The month keeps one cycle's ids together in an index, however long the history is."""
    return f"{prefix}-{month.year}{month.month:02}-{digest(*natural_key)}"


def _code(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,47}", text):
        raise ValueError(f"{text!r} must be a letter, then up to 47 letters, digits or underscores")
    return text.upper()


Code = Annotated[str, AfterValidator(_code)]
"""A name that can be part of an identifier in a rate form."""


def mark_of(key: str, start: datetime, end: datetime) -> Decimal:
    """A number that stands for something in a period, so that sums can compare two sets of them."""
    return Decimal(1 + int(digest(key, start.timestamp(), end.timestamp())[:11], 16))


def attribute_name(heading: str) -> str:
    """The name by which rules know a column: `Payer Account` is `payer_account`."""
    return re.sub(r"[\W_]+", "_", heading.casefold()).strip("_")
