"""Writes what exported energy earns under every rule but net metering."""

from meterbook.adapters.files.tariffs.form_text import Lines, comment, not_billed, when
from meterbook.adapters.files.tariffs.urdb_prices import PriceWriter
from meterbook.adapters.files.tariffs.urdb_record import ExportRule, UrdbRecord

EXPORT_LINES = "Export"
"""What the name of each line for exported energy begins with."""


def exports_warning(record: UrdbRecord, has_sell_price: bool) -> str | None:
    """What to tell someone whose meter exports."""
    if record.exports is None:
        earn = "the sell price" if has_sell_price else "nothing"
        return (
            f"the meter exports, and the record does not say how that is billed, so exports earn "
            f"{earn}. Give --exports net-metering or --exports net-billing."
        )
    texts = []
    if record.exports is ExportRule.BUY_ALL_SELL_ALL:
        texts.append(
            "under Buy All Sell All, imports must be all that is used and exports all that is "
            "generated. A net meter gives less of both."
        )
    if record.exports is not ExportRule.NET_METERING and not has_sell_price:
        texts.append(
            "the record has no sell price, so exports earn nothing. "
            "Set SELL_PRICE in the form that `rates import` prints."
        )
    return " Also, ".join(texts) or None


def hourly_netting() -> Lines:
    """It sets BOUGHT and SOLD, which are curves, and their totals."""
    yield from comment("Imports and exports are netted within each hour.")
    yield "BOUGHT = INTDLOAD(KWH);"
    yield "BOUGHT_KWH = KWH;"
    netted = [
        'NET = INTDSCALE(BOUGHT, "HOUR", "TOTAL") - INTDSCALE(SOLD, "HOUR", "TOTAL");',
        'BOUGHT = INTDSCALAROP(NET, "MAXIMUM", 0);',
        "SOLD = BOUGHT - NET;",
        "BOUGHT_KWH = BOUGHT.TOTAL;",
        "SOLD_KWH = SOLD.TOTAL;",
    ]
    lacking = not_billed("NETTING", "netting by the hour. The readings are longer")
    has_hours = "HASVALUE(BOUGHT) AND HASVALUE(SOLD) AND MAX(BOUGHT.SPI, SOLD.SPI) <= 3600"
    exported = ["SOLD = INTDLOAD(KWH_EXPORT);", "SOLD_KWH = KWH_EXPORT;"]
    yield from when("KWH_EXPORT > 0", [*exported, *when(has_hours, netted, lacking)])


def export_credit(record: UrdbRecord, export: PriceWriter | None, revenue: list[str]) -> Lines:
    is_hourly = record.exports is ExportRule.HOURLY
    total, curve = ("SOLD_KWH", "SOLD") if is_hourly else ("KWH_EXPORT", "INTDLOAD(KWH_EXPORT)")
    unpaid = 'REVENUE $EXPORT "Export, not credited: the tariff has no sell price";'
    if export:
        yield from comment("Exported energy earns the sell price.")
        yield from when(f"{total} > 0", export.energy(total, curve))
    elif record.exports in (None, ExportRule.NET_METERING):
        yield from comment("The record has no sell price, so exported energy earns nothing.")
        lines = ["ALL KWH_EXPORT CHARGE $0.00 INTO $EXPORT;", unpaid]
        # HASVALUE keeps a gap in exports, which cost nothing, from stopping the bill.
        yield from when("HASVALUE(KWH_EXPORT) AND KWH_EXPORT > 0", lines)
    else:
        revenue.append("$EXPORT")
        lines = [
            f"ALL {total} CHARGE -SELL_PRICE INTO $EXPORT;",
            *when("SELL_PRICE = 0", [unpaid], ['REVENUE $EXPORT "Export";']),
        ]
        yield from comment("Exported energy earns the sell price.")
        yield from when(f"(SELL_PRICE <> 0 OR HASVALUE({total})) AND {total} > 0", lines)
