"""Finds the blocks of kWh that lie within a tier of hours' use.

A record lists tiers one after another. To say "of the first 200 kWh per kW, the first 3,000 kWh
cost this and the rest that", it gives the 200 as a tier with no rate: a heading. The tiers in kWh
that follow are its blocks, up to the first that has no limit.
"""

from collections.abc import Sequence
from dataclasses import replace

from meterbook.adapters.files.tariffs.urdb_record import Tier


def nested(listed: Sequence[Tier]) -> tuple[tuple[Tier, ...], int]:
    """The tiers that bear a price, and how many of those listed can never be reached."""
    waiting, found = _headings_first(list(listed)), list[Tier]()
    while waiting and not (found and found[-1].is_open):
        tier = waiting.pop(0)
        if not _heads(tier, waiting):
            found.append(tier)
            continue
        while waiting and not waiting[0].measure:
            found.append(replace(waiting.pop(0), heading=tier))
            if found[-1].limit is None:
                break
        else:
            if _ends_in_a_stray_block(waiting):
                found.append(replace(waiting.pop(), heading=tier))
    return (*found[:-1], replace(found[-1], limit=None, heading=None)), len(waiting)


def _heads(tier: Tier, rest: Sequence[Tier]) -> bool:
    """Before one last open tier, a tier with no rate is free energy."""
    if tier.rate or not tier.measure or not rest or rest[0].measure:
        return False
    return len(rest) > 1 or tier.limit is None


def _headings_first(tiers: list[Tier]) -> list[Tier]:
    """Some records give the first heading after its blocks."""
    at = next((at for at, tier in enumerate(tiers) if tier.measure), 0)
    if at and tiers[at - 1].limit is None and not tiers[at].rate and tiers[at].limit:
        tiers.insert(0, tiers.pop(at))
    return tiers


def _ends_in_a_stray_block(rest: Sequence[Tier]) -> bool:
    """Some give a heading's open block last of all, where it could otherwise never be reached."""
    if len(rest) < 2 or rest[-1].measure or not rest[-2].measure:
        return False
    return rest[-1].limit is None and rest[-2].limit is None
