"""The bars of a usage chart."""

from decimal import Decimal

from meterbook.adapters.invoices.document import BarChart, ChartBar
from meterbook.adapters.invoices.notation import last_day
from meterbook.adapters.invoices.wording import Wording
from meterbook.application.billing.invoice import Bar, Chart
from meterbook.domain.values.number import ONE, ZERO

_SLOTS_MIN = 6
_PREFIXES = ((10**12, "T"), (10**9, "G"), (10**6, "M"))


def bar_chart(words: Wording, chart: Chart, name: str) -> BarChart:
    values = [ZERO, *(bar.value for bar in chart.bars)]
    high, extent = max(values), max(values) - min(values)

    def depth(value: Decimal) -> int:
        return int(((high - value) * 100 / extent).quantize(ONE)) if extent else 100

    months = [_month(words, bar) for bar in chart.bars]
    is_monthly = len(set(months)) == len(months)
    columns = tuple(
        ChartBar(
            label=month if is_monthly else _last_day(words, bar),
            figure=_figure(words, bar.value) + ("*" if bar.estimated else ""),
            top=depth(max(bar.value, ZERO)),
            height=abs(depth(bar.value) - depth(ZERO)),
            estimated=bar.estimated,
            is_on_this_bill=bar.is_on_this_bill,
        )
        for bar, month in zip(chart.bars, months, strict=True)
    )
    key = []
    if not all(bar.is_on_this_bill for bar in chart.bars):
        key.append(words.say("chart_own"))
    if any(bar.estimated for bar in chart.bars):
        key.append(words.say("chart_estimated"))
    return BarChart(
        caption=words.say("chart_caption", name=name, unit=chart.unit),
        key=" ".join(key),
        baseline=depth(ZERO),
        columns=columns,
        slots=max(len(columns), _SLOTS_MIN),
    )


def _figure(words: Wording, value: Decimal) -> str:
    """Short enough to stand over its bar."""
    for size, prefix in _PREFIXES:
        if abs(value) >= size:
            return words.quantity(value / size, places=0) + prefix
    return words.quantity(value, places=0)


def _month(words: Wording, bar: Bar) -> tuple[str, str]:
    middle = bar.start + (bar.end - bar.start) / 2
    return words.month(middle), str(middle.year)


def _last_day(words: Wording, bar: Bar) -> tuple[str, str]:
    last = last_day(bar)
    return words.say("chart_until", day=words.day_of_year(last)), str(last.year)
