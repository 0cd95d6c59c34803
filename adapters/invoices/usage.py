"""Words what was measured: determinants, reads, what is carried forward, and last year's use."""

from collections.abc import Iterator, Sequence

from meterbook.adapters.invoices.chart import bar_chart
from meterbook.adapters.invoices.document import BarChart, PrintedRow, PrintedTable
from meterbook.adapters.invoices.notation import days_in
from meterbook.adapters.invoices.wording import Wording
from meterbook.application.billing.invoice import Bar, Charged, Chart
from meterbook.application.results import QuantityView
from meterbook.application.usage.views import DetailView, ReadView

_MEASURES = {
    "KWH": "energy_used",
    "KWH_EXPORT": "energy_exported",
    "KW": "peak_demand",
    "KW_EXPORT": "peak_export",
    "KVARH": "reactive_energy",
    "KVAR": "peak_reactive",
    "THERM": "energy_used",
    "M3": "volume_used",
}


def usage_tables(words: Wording, charged: Charged) -> Iterator[PrintedTable]:
    # Every electricity meter has export determinants, which mean nothing to most customers.
    measured = [q for q in charged.determinants if q.value or not q.name.endswith("_EXPORT")]
    if charged.is_usage and measured:
        heading = words.say("usage_for", period=words.period(charged))
        yield _quantities(words, heading, [(_measure(words, e.name), e) for e in measured])
    if charged.reads:
        yield _reads(words, charged.reads)


def carried_table(words: Wording, charged: Charged) -> PrintedTable:
    figures = [(each.label, each.quantity) for each in charged.carried]
    return _quantities(words, words.say("carried"), figures)


def history(words: Wording, chart: Chart) -> Iterator[PrintedTable | BarChart]:
    def row(bar: Bar) -> PrintedRow:
        daily = f"{words.quantity(bar.value / days_in(bar), places=1)} {chart.unit}"
        period = words.marked(words.period(bar), bar.estimated)
        return PrintedRow(cells=(period, daily, words.measure(bar.value, chart.unit)))

    if chart.last_year:
        yield PrintedTable(
            headings=tuple(map(words.say, ("compared", "per_day", "quantity"))),
            rows=(row(chart.bars[-1]), row(chart.last_year)),
        )
    yield bar_chart(words, chart, _measure(words, chart.determinant))


def _measure(words: Wording, name: str) -> str:
    return words.say(_MEASURES[name]) if name in _MEASURES else name


def _quantities(
    words: Wording, heading: str, named: Sequence[tuple[str, QuantityView]]
) -> PrintedTable:
    def row(name: str, each: QuantityView) -> PrintedRow:
        if each.at:
            name = words.say("peak_set", name=name, day=words.day(each.at), time=f"{each.at:%H:%M}")
        figure = words.measure(each.value, each.unit)
        return PrintedRow(cells=(words.marked(name, each.estimated), figure))

    rows = tuple(row(*each) for each in named)
    return PrintedTable(headings=(heading, words.say("quantity")), rows=rows)


def _reads(words: Wording, details: Sequence[DetailView]) -> PrintedTable:
    def read(found: ReadView | None) -> str:
        return f"{words.quantity(found.value)}\n{words.moment(found.at)}" if found else ""

    rows = (
        (
            words.marked(f"{each.meter}, {each.channel}", each.estimated),
            read(each.start_read),
            read(each.end_read),
            words.measure(each.multiplier, None),
            words.measure(each.quantity, each.unit),
        )
        for each in details
    )
    headings = ("meter", "previous_read", "latest_read", "multiplier", "quantity")
    return PrintedTable(
        headings=tuple(map(words.say, headings)),
        rows=tuple(PrintedRow(cells=cells) for cells in rows),
    )
