"""The store's measurements, as rate forms load them."""

from typing import TYPE_CHECKING

from meterbook.domain.rating.metered import Metered
from meterbook.domain.rating.tables import Fields

if TYPE_CHECKING:
    from meterbook.application.rating.world import StoreWorld


class StoreMetered(Metered):
    def __init__(self, world: "StoreWorld") -> None:
        self._world = world

    def channel_rows(self, account: str) -> list[Fields]:
        """The table CHANNEL."""
        return []
