"""Leads each line of a bill back to its rate form line, and to its readings or transactions."""

from collections.abc import Iterator

from meterbook.application.billing.charge_sources import (
    ExplainedCharge,
    ExplainedRecords,
    by_source,
)
from meterbook.application.billing.rows import bill_row, find_bill
from meterbook.application.billing.views import (
    BillSummary,
    LineView,
    bill_summary,
    line_view,
    lines_shown,
)
from meterbook.application.commands.inputs import Replaying
from meterbook.application.commands.runner import CommandRunner
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.prices.views import PricesUsed, prices_used
from meterbook.application.rating.loaded import prices_in
from meterbook.application.results import Moment, QuantityView, edges
from meterbook.domain.billing.bill import Bill
from meterbook.domain.billing.charge import BillableCharge, ChargeState
from meterbook.domain.billing.charge_rating import cited
from meterbook.domain.billing.segment import BillSegment
from meterbook.domain.billing.taxing import taxes_of
from meterbook.domain.metering.inputs import required
from meterbook.domain.metering.prices import PriceSeries
from meterbook.domain.metering.readings import MeterReadings
from meterbook.domain.rating.contract import ReportRow
from meterbook.domain.usage.result import UsageResult
from meterbook.domain.usage.sources import backing
from meterbook.domain.usage.transaction import UsageTransaction
from meterbook.domain.values.quantity import Quantity
from meterbook.domain.values.value import Value


class FormLine(Value):
    form: str
    line: int
    text: str


class ExplainedLine(LineView):
    rate_form: FormLine | None
    """None for a charge that came with its amount."""
    source: str
    """The usage transaction or the billable charge; or `tax`, on the lines that bear it."""
    determinants: tuple[QuantityView, ...]


class ReadingsUsed(Value):
    """The readings that one file gave one channel in the bill's period."""

    meter: str
    channel: str
    readings: int
    estimated: int
    start: Moment
    end: Moment
    file: str
    sha256: str | None
    determinants: tuple[str, ...]


class Explanation(BillSummary):
    lines: tuple[ExplainedLine, ...]
    determinants: tuple[QuantityView, ...]
    readings: tuple[ReadingsUsed, ...]
    usage: tuple[str, ...]
    """The usage transactions."""
    charges: tuple[ExplainedCharge, ...]
    """Those for the transactions of feeds."""
    records: tuple[ExplainedRecords, ...]
    """The charges for usage records."""
    title: str | None
    report: tuple[ReportRow, ...]
    """What the rate forms put in their calculation reports."""
    notes: tuple[str, ...] = ()
    """How each period that is cut was prorated."""
    prices: tuple[PricesUsed, ...] = ()
    """The files behind the price series that the rate forms loaded."""


def explain(commands: CommandRunner, bill_id: str) -> Explanation:
    return commands.read(lambda work: _explanation(work, find_bill(work, bill_id)))


def _explanation(work: UnitOfWork, bill: Bill) -> Explanation:
    segments = work.get_all(BillSegment, bill.state.segments)
    lines: list[ExplainedLine] = []
    determinants: list[QuantityView] = []
    readings: list[ReadingsUsed] = []
    prices: list[PricesUsed] = []
    charges: list[BillableCharge] = []
    for segment in segments:
        calculation, zone = segment.state.calculation, segment.state.zone
        inputs = Replaying(work, calculation.inputs)
        lines += explained_lines(inputs, segment)
        for stream, period in prices_in(calculation.answers):
            if series := inputs.aggregate(PriceSeries, stream):
                prices += prices_used(work, series, period, zone)
        charges += filter(None, [inputs.aggregate(BillableCharge, calculation.source)])
        determinants += (QuantityView.of(each, zone) for each in calculation.determinants)
        if calculation.usage and (
            result := required(inputs, UsageTransaction, calculation.source).state.result
        ):
            readings += _readings(Replaying(work, result.inputs), result, zone)
    taxes = taxes_of([each.state.calculation for each in segments], bill.state.currency)
    lines += (
        ExplainedLine(
            **e.model_dump(include=set(LineView.model_fields)),
            rate_form=None,
            source="tax",
            determinants=(),
        )
        for e in lines_shown(segments, taxes)
        if e.is_tax
    )
    behind = [e for source, own in by_source(work, charges) for e in source.explain(work, own)]
    ratings = [part.rating for each in segments for part in each.state.calculation.parts]
    return Explanation(
        **dict(bill_summary(bill_row(bill))),
        lines=tuple(lines),
        determinants=tuple(determinants),
        readings=tuple(readings),
        prices=tuple(prices),
        charges=tuple(each for each in behind if isinstance(each, ExplainedCharge)),
        records=tuple(each for each in behind if isinstance(each, ExplainedRecords)),
        notes=tuple(note for each in segments for note in _notes(each)),
        title=next((each.title for each in ratings if each.title), None),
        report=tuple(row for each in ratings for row in each.report),
        usage=tuple(
            each.state.calculation.source for each in segments if each.state.calculation.usage
        ),
    )


def _notes(segment: BillSegment) -> Iterator[str]:
    found, zone = segment.state.calculation, segment.state.zone
    whole = found.due.whole
    for part in (each for each in found.parts if found.is_usage and each.period != whole):
        days = f"{part.period.days(zone)} of {whole.days(zone)} days"
        yield (
            f"{part.period.describe(zone)}, on the rate {part.rate}, is {days}. "
            "Its tiers, demand and fixed charges are prorated by that."
        )
    yield from found.notes


def explained_lines(inputs: Replaying, segment: BillSegment) -> Iterator[ExplainedLine]:
    zone, found = segment.state.zone, segment.state.calculation
    charge = inputs.aggregate(BillableCharge, found.source)
    for part in found.parts:
        for line in part.rating.lines:
            if written := cited(inputs, part, line, zone):
                place: FormLine | None = FormLine(**dict(written), line=line.source_line)
            else:
                place = _shorthand(charge.state) if charge and line.source_line else None
            read = line.inputs or (_quantities_of(charge.state) if charge and not part.item else ())
            yield ExplainedLine(
                **dict(line_view(line)),
                rate_form=place,
                source=part.item or found.source,
                determinants=tuple(QuantityView.of(each, zone) for each in read),
            )


def _quantities_of(charge: ChargeState) -> list[Quantity]:
    """Shorthand reads only the one that it names."""
    its = charge.particulars
    return [each for each in its.quantities if not its.form or each.name in its.form]


def _shorthand(charge: ChargeState) -> FormLine | None:
    its = charge.particulars
    name = f"price {charge.basis.price if charge.basis else its.post_processing}"
    return FormLine(form=name, line=1, text=" ".join(its.form.split())) if its.form else None


def _readings(inputs: Replaying, result: UsageResult, zone: str) -> Iterator[ReadingsUsed]:
    for period in result.periods:
        names: dict[tuple[str, str], list[str]] = {}
        for quantity in period.quantities:
            for source in (period.sources[index] for index in quantity.sources):
                names.setdefault((source.meter, source.channel), []).append(quantity.name)
        for source in {(s.meter, s.channel, s.period): s for s in period.sources}.values():
            held = required(inputs, MeterReadings, MeterReadings.stream(source.meter))
            for number, series in backing(inputs, source, zone).standing.parts.items():
                origin = held.state.uploads[number - 1].origin
                yield ReadingsUsed(
                    meter=source.meter,
                    channel=source.channel,
                    readings=len(series),
                    estimated=int(series.quality.astype(bool).sum()),
                    **edges(series.span, zone),
                    file=origin.name,
                    sha256=origin.sha256,
                    determinants=tuple(dict.fromkeys(names[source.meter, source.channel])),
                )
