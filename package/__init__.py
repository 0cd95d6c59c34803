"""Meterbook: an event-sourced meter-to-cash engine. Only the names exported here are public."""

from typing import TYPE_CHECKING

from meterbook.domain.engine import VERSION as __version__  # noqa: N811
from meterbook.domain.errors import (
    InputError,
    MeterbookError,
    NotFoundError,
    RefusedError,
    StoreError,
)

if TYPE_CHECKING:
    from meterbook.entrypoints.facade import Meterbook
else:

    def __getattr__(name: str) -> object:
        # The facade loads on first use, so that `meterbook --help` starts at once.
        if name == "Meterbook":
            from meterbook.entrypoints.facade import Meterbook

            return Meterbook
        raise AttributeError(f"module 'meterbook' has no attribute {name!r}")


__all__ = [
    "InputError",
    "Meterbook",
    "MeterbookError",
    "NotFoundError",
    "RefusedError",
    "StoreError",
    "__version__",
]
