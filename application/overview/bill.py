"""A bill through time, and one of its lines back to its sources."""

import re
from dataclasses import dataclass
from itertools import islice

from meterbook.application.billing.explain import ExplainedLine, explained_lines
from meterbook.application.billing.rows import SEGMENTS, find_bill
from meterbook.application.billing.views import BillView, bill_view
from meterbook.application.commands.inputs import Replaying
from meterbook.application.commands.log import replay
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.overview.bands import maps_in
from meterbook.application.overview.curves import LoadCurve
from meterbook.application.overview.metering import curves_behind
from meterbook.application.records.tracing import named_in
from meterbook.domain.aggregate import Event
from meterbook.domain.billing.bill import Bill, BillCanceled, BillCompleted, BillOpened
from meterbook.domain.billing.charge import BillableCharge
from meterbook.domain.billing.segment import BillSegment, Frozen, Generated, RatedPart
from meterbook.domain.errors import NotFoundError
from meterbook.domain.metering.inputs import definition, required
from meterbook.domain.rating.contract import Line
from meterbook.domain.rating.rate import Rate
from meterbook.domain.records.record import UsageRecord
from meterbook.domain.usage.transaction import UsageTransaction
from meterbook.domain.values.effective import in_turn

RECORDS_MAX = 100
_TURNS: tuple[tuple[type[Event], int], ...] = (
    (Generated, 0),
    (BillOpened, 1),
    (Frozen, 2),
    (BillCompleted, 3),
    (BillCanceled, 5),
)
_IDENTIFIER = re.compile(r"\$?[A-Za-z_]\w*")


@dataclass(frozen=True)
class BillOverview:
    now: BillView
    shown: BillView
    """As it stood after the chosen event."""
    events: list[Event]
    replaced_by: list[str]


def bill_overview(work: UnitOfWork, key: str, count: int | None = None) -> BillOverview:
    """With `count`, the bill is shown as that many of its events left it."""
    bill = find_bill(work, key)
    own = work.past.events(bill.id)
    keys = dict.fromkeys(
        key for each in own if isinstance(each, BillOpened) for key in each.segments
    )
    work.preload(keys)
    streams = [own, *map(work.past.events, keys)]
    events = _in_order(streams)
    if count is not None and not 1 <= count <= len(events):
        raise NotFoundError(f"bill {bill.id} has {len(events)} events")
    shown = now = bill_view(work, bill)
    if count is not None:
        reached, past = (
            {each.originator_id: each.originator_version for each in events[:count]},
            work.apart(),
        )
        for each in streams:
            past.add(replay(each[: reached.get(each[0].originator_id, 1)]))
        shown = bill_view(past, past.get(Bill, bill.id))
    return BillOverview(now, shown, events, _replaced_by(work, bill))


def _in_order(streams: list[list[Event]]) -> list[Event]:
    """Events of one commit share their time. No stream's own order is ever broken."""
    placed = []
    for events in streams:
        place = (events[0].timestamp, 0)
        for each in events:
            turn = next((turn for kind, turn in _TURNS if isinstance(each, kind)), 4)
            place = max(place, (each.timestamp, turn))
            placed.append((place, each))
    return [each for _, each in sorted(placed, key=lambda pair: pair[0])]


def _replaced_by(work: UnitOfWork, bill: Bill) -> list[str]:
    own = [each for each in work.get_all(BillSegment, bill.state.segments) if each.state.reason]
    period = bill.state.period
    rows = work.select(
        SEGMENTS,
        ("start", "<", period.end),
        ("end", ">", period.start),
        agreement={e.state.agreement for e in own},
    )
    later = (each.state for each in work.get_all(BillSegment, (row.id for row in rows)))
    return list(
        dict.fromkeys(
            e.bill for e in later if e.bill and set(e.replaces) & set(bill.state.segments)
        )
    )


@dataclass(frozen=True)
class LineTrail:
    bill: BillView
    line: ExplainedLine
    form: list[str]
    """The lines of its rate form, as that stood."""
    feeding: set[int]
    """Those that set what its own line reads."""
    usage: str | None
    curves: list[LoadCurve]
    charge: BillableCharge | None
    records: dict[str, list[Line]]
    """What each put into the line, as it was billed."""


def line_trail(work: UnitOfWork, key: str, number: int) -> LineTrail:
    """`number` counts the bill's lines from 1."""
    bill = find_bill(work, key)
    places = (
        (segment, part, turn)
        for segment in work.get_all(BillSegment, bill.state.segments)
        for turn, part in enumerate(
            p for p in segment.state.calculation.parts for _ in p.rating.lines
        )
    )
    if not 1 <= number < 2**31 or not (place := next(islice(places, number - 1, None), None)):
        raise NotFoundError(f"bill {bill.id} has no line {number}")
    segment, part, turn = place
    found, zone = segment.state.calculation, segment.state.zone
    inputs = Replaying(work, found.inputs)
    line = next(islice(explained_lines(inputs, segment), turn, None))
    source, curves, charge = (
        _source(inputs, part, zone),
        [],
        inputs.aggregate(BillableCharge, found.source),
    )
    if found.usage:
        usage = required(inputs, UsageTransaction, found.source)
        curves = curves_behind(work, usage, maps_in(work, source, usage.state.period, zone))
    form, written = source.split("\n"), line.rate_form
    if not (
        written and written.line <= len(form) and form[written.line - 1].strip() == written.text
    ):
        form = []  # It is a rider's line, or was rated ahead of billing.
    portions = named_in(work, charge, RECORDS_MAX) if charge and charge.state.is_of_records else {}
    own = [each for p in found.parts for each in p.rating.lines][turn]
    records = {
        key: _its_part(work, key)
        if each.share
        else [e for e in each.lines if (e.identifier, e.name) == (own.identifier, own.name)]
        for key, each in portions.items()
    }
    return LineTrail(
        bill_view(work, bill),
        line,
        form,
        _feeding(form, written.line) if form and written else set(),
        found.usage,
        curves,
        charge,
        records,
    )


def _its_part(work: UnitOfWork, record: str) -> list[Line]:
    """Of its period's price, for a record that has no lines of its own."""
    pricing = work.get(UsageRecord, UsageRecord.stream(record)).state.pricing
    return list(pricing.lines[:1]) if pricing else []


def _source(inputs: Replaying, part: RatedPart, zone: str) -> str:
    if not (part.rate and Rate.stream(part.rate) in inputs.versions):
        return ""
    versions = in_turn(definition(inputs, Rate, part.rate).versions, part.period, zone)
    return next((each.source for each, _ in versions), "")


def _feeding(form: list[str], number: int) -> set[int]:
    wanted, found = set(_IDENTIFIER.findall(form[number - 1].upper())), set()
    for earlier in range(number - 1, 0, -1):
        name, is_set, rest = form[earlier - 1].upper().partition("=")
        if is_set and name.strip() in wanted:
            found.add(earlier)
            wanted.update(_IDENTIFIER.findall(rest))
    return found
