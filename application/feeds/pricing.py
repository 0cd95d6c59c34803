"""Keeps the directory up to date: the copy of the configuration that cycles read."""

from collections.abc import Collection, Iterator

import polars as pl
from pydantic_core import from_json

from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.definitions.lookup import DEFINITIONS
from meterbook.application.ports.store import Query, where
from meterbook.domain.definition import Configured, Defined, Revised
from meterbook.domain.feeds.refresh import PricingCopy
from meterbook.domain.feeds.sets.directory import ENTRIES, KINDS, Directory, entry
from meterbook.domain.feeds.sets.stored_frame import decode, encode
from meterbook.domain.values.identity import digest

_LOADED_AT_ONCE_MAX = 5000


def directory_in(work: UnitOfWork, blob: str) -> Directory:
    return work.cache.get(
        "directories", blob, lambda: Directory(decode(work.blobs.get(blob, "prices")))
    )


def refresh(work: UnitOfWork) -> tuple[str, int]:
    """The current directory's blob, and the number of definitions that had to be read for it."""
    kinds, pricing = [kind.KIND for kind in KINDS], work.find(PricingCopy, PricingCopy.STREAM)
    work.damage.require_answerable(query := Query(DEFINITIONS, where(kind=kinds)))
    counts = [(each.key, each.rows) for each in work.store.totals(query, "version")]
    if pricing and pricing.state.fingerprint == _fingerprint(counts):
        return pricing.state.directory, 0
    rows = work.select(DEFINITIONS, kind=kinds)
    fingerprint = _fingerprint([(row.version, 1) for row in rows])
    known = directory_in(work, pricing.state.directory).entries if pricing else ENTRIES.to_frame()
    wanted = pl.DataFrame(
        [(row.kind, row.key, row.version) for row in rows],
        {name: ENTRIES[name] for name in ("kind", "key", "version")},
        orient="row",
    )
    parts = [known.join(wanted, on=wanted.columns, how="semi")]
    stale = wanted.join(known, on=wanted.columns, how="anti")
    for some in stale.iter_slices(_LOADED_AT_ONCE_MAX):
        # The query's answer vouches for their versions, so the work need not hold them.
        entries = _entries(work, {f"{kind}:{key}" for kind, key, _ in some.iter_rows()})
        parts.append(pl.DataFrame(list(entries), ENTRIES, orient="row"))
    blob = work.blobs.keep(encode(pl.concat(parts).sort("kind", "key")))
    (pricing or work.add(PricingCopy.blank(PricingCopy.STREAM))).refresh(blob, fingerprint, work.by)
    return blob, stale.height


def _fingerprint(counts: Collection[tuple[int, int]]) -> str:
    """Of how many definitions have each version.

    Definitions are never deleted and their versions only rise, so any change changes a sum.
    """
    return digest(sum(count for _, count in counts), sum(each * count for each, count in counts))


def _entries(work: UnitOfWork, streams: Collection[str]) -> Iterator[tuple[str, str, int, str]]:
    """A definition's last event has all of it. Only a snapshot or an older event is replayed."""
    others = []
    for stream, last in {str(e.originator_id): e for e in work.store.streams(streams)}.items():
        if last.topic in (Defined.TOPIC, Revised.TOPIC):
            its = from_json(last.state)
            yield entry(its["kind"], its["key"], last.originator_version, its["body"])
        else:
            others.append(stream)
    for each in work.log.load(others).values() if others else ():
        if isinstance(each, Configured):
            yield entry(each.state.kind, each.state.key, each.version, each.state.body)
