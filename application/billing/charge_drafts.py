"""The charges of some series, with the changes that wait to be priced and recorded."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from meterbook.application.billing.period_prices import latest_version
from meterbook.application.billing.series import Series, drafts_of
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.domain.billing.charge import (
    IN_FORCE,
    BillableCharge,
    ChargeStatus,
)
from meterbook.domain.billing.particulars import Basis, Terms
from meterbook.domain.billing.segment import SegmentStatus
from meterbook.domain.billing.shares import Lot, Share


@dataclass
class ChargeDraft:
    """A charge in force, or one that is about to be, with the changes that wait."""

    key: str
    basis: Basis
    charge: BillableCharge | None = None
    shares: Sequence[Share] = ()
    terms: Terms | None = None
    changed: Sequence[Share] = ()
    dropped: Sequence[Lot] = ()
    records: list[Share] = field(default_factory=list)
    is_stale: bool = False
    figures: dict[str, Any] = field(default_factory=dict)

    @property
    def is_changed(self) -> bool:
        has_moved = (
            self.changed
            or self.dropped
            or any(e.portions or not e.adds_nothing for e in self.records)
        )
        return bool(has_moved) or self.figures["terms"] != self.terms


class ChargeDrafts:
    def __init__(self, work: UnitOfWork, series: Series) -> None:
        self._series = series
        self.segments = drafts_of(work, [each for own in series.values() for each in own])
        """By charge, those that are not frozen."""
        self.of = {
            basis: [
                ChargeDraft(each.id, basis, each, each.state.shares, each.state.terms)
                for each in own
                if each.state.status in IN_FORCE
            ]
            for basis, own in series.items()
        }
        self.grown: set[Basis] = set()
        """The series that have new legs."""
        self.met: dict[Basis, dict[str, Any]] = {}
        """The terms that records have brought."""

    def open(self, basis: Basis) -> ChargeDraft:
        drafts = self.of[basis]
        if not (drafts and self.is_open(drafts[-1])):
            drafts.append(ChargeDraft(f"{basis.series}-{len(self._series[basis]) + 1}", basis))
        return drafts[-1]

    def is_open(self, draft: ChargeDraft) -> bool:
        """One that a pending bill holds takes no more, so that bill stays as it was looked over."""
        if not draft.charge:
            return True
        segments = self.segments.get(draft.key, ())
        is_pending = any(each.state.status is SegmentStatus.FREEZABLE for each in segments)
        is_last = draft.charge is self._series[draft.basis][-1]
        return is_last and draft.charge.state.status is ChargeStatus.BILLABLE and not is_pending

    def version(self, basis: Basis) -> int:
        """Canceled charges count where no other is left."""
        drafts = self.of[basis]
        states = [e.state for e in self._series[basis] if e.state.status in IN_FORCE or not drafts]
        shares = [s for each in states for s in each.shares]
        shares += (s for each in drafts for s in (*each.shares, *each.records))
        met: int = self.met.get(basis, {}).get("price_version", 0)
        return max(met, latest_version(shares, (each.terms for each in states if each.terms)))
