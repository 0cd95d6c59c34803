"""Writes a URDB record as a rate form that stands by itself."""

from dataclasses import replace
from decimal import localcontext

from meterbook.adapters.files.tariffs.form_text import (
    Lines,
    by_month,
    comment,
    money,
    not_billed,
    require,
)
from meterbook.adapters.files.tariffs.urdb_calendar import months_text, schedule_rules
from meterbook.adapters.files.tariffs.urdb_demand import DemandWriter
from meterbook.adapters.files.tariffs.urdb_exports import (
    EXPORT_LINES,
    export_credit,
    exports_warning,
    hourly_netting,
)
from meterbook.adapters.files.tariffs.urdb_minimums import by_time, minimum_charges
from meterbook.adapters.files.tariffs.urdb_net_metering import BILLED, NetMeteringWriter
from meterbook.adapters.files.tariffs.urdb_prices import PriceWriter, Seasons, selling
from meterbook.adapters.files.tariffs.urdb_record import (
    MONTHS,
    ExportRule,
    Structure,
    UrdbRecord,
)
from meterbook.application.ports.tariff_files import TariffFile
from meterbook.domain.values.number import ARITHMETIC


def translate(record: UrdbRecord, name: str) -> TariffFile:
    with localcontext(ARITHMETIC):
        writer = _FormWriter(record)
        text, warning = writer.text(), exports_warning(record, writer.has_sell_price)
    return TariffFile(
        name,
        text,
        record.currency,
        record.warnings,
        left_out=record.left_out,
        start=record.start,
        end=record.end,
        line_warnings={EXPORT_LINES: warning} if warning else {},
    )


class _FormWriter:
    def __init__(self, record: UrdbRecord) -> None:
        self._record = record
        self._seasons: Seasons = {}
        self._revenue: list[str] = []
        self._energy = self._price_writer(record.energy, "ENERGY", "Energy")
        self._export = self._price_writer(
            record.energy and selling(record.energy), "EXPORT", "Export"
        )
        self._netting = None
        self._bought = "BOUGHT_KWH" if record.exports is ExportRule.HOURLY else "KWH"
        if record.exports is ExportRule.NET_METERING and self._energy:
            self._netting = NetMeteringWriter(self._energy, replace(self._energy, prefix="EXPORT"))
            self._export, self._bought = None, BILLED
        priced = (writer.structure for writer in (self._energy, self._export) if writer)
        self._timed = self._price_writer(record.timed_demand, "TOU_DEMAND", "Time-of-use demand")
        self._demand = DemandWriter(
            record,
            self._price_writer(record.flat_demand, "DEMAND", "Demand"),
            self._timed,
            self._price_writer(record.coincident_demand, "COINCIDENT", "Coincident demand"),
            {measure for structure in priced for measure in structure.hours_use},
            self._seasons,
            self._revenue,
        )

    @property
    def has_sell_price(self) -> bool:
        return self._export is not None

    def _price_writer(
        self, structure: Structure | None, prefix: str, title: str
    ) -> PriceWriter | None:
        writer = structure and PriceWriter(structure, prefix, title, self._seasons, self._revenue)
        return writer if writer and writer.priced else None

    def text(self) -> str:
        parts = (
            self._demand.billing_demand,
            self._fixed,
            self._energy_charges,
            self._fuel,
            self._export_credit,
            self._demand.charges,
            self._demand.coincident_charge,
            self._demand.reactive_charge,
            self._minimums,
            *([self._netting.closing] if self._netting else []),
            self._left_out,
        )
        # The charges come first, because writing them finds the seasons to declare.
        charges = [list(part()) for part in parts]
        if not self._revenue:
            charges.append(["$EFFECTIVE_REVENUE = $0.00;"])
        sections = [*map(list, (self._heading(), self._settings(), self._declarations())), *charges]
        return "\n\n".join("\n".join(section) for section in sections if section) + "\n"

    def _heading(self) -> Lines:
        about = self._record.about
        yield from comment(
            about.get("name", "Tariff"),
            ", ".join(about[key] for key in ("utility", "sector") if key in about),
            f"Translated from the URDB record {about.get('label', '')}".strip() + ".",
            "Periods count from 1. A price of two terms is the record's rate and its adjustment.",
        )
        if self._export and self._record.exports is not ExportRule.HOURLY:
            yield from comment("Exports earn the sell price, and are not netted against imports.")
        if self._record.warnings:
            yield "//"
            yield from comment(*self._record.warnings, *self._record.notes)

    def _settings(self) -> Lines:
        lines = [*(self._netting.settings() if self._netting else ()), *self._demand.settings()]
        if self._record.exports not in (None, ExportRule.NET_METERING) and not self._export:
            lines += [*comment("What an exported kWh earns"), "SELL_PRICE = $0.00;"]
        if lines:
            yield from (*comment("Values to edit: the record does not give them.", ""), *lines)

    def _declarations(self) -> Lines:
        if self._record.currency:
            yield f'CURRENCY "{self._record.currency}";'
        for name, months in self._seasons.items():
            yield f'SEASON "{name}" DATES "{months_text(months)}";'
        # A day in none of several seasons would hold the bill.
        rest = set(MONTHS).difference(*self._seasons.values())
        if rest and len(self._seasons) > 1:
            yield f'SEASON "OTHER" DATES "{months_text(rest)}";'
        for writer, name in ((self._energy or self._export, "ENERGY"), (self._timed, "DEMAND")):
            if writer and writer.structure.timed_months:
                yield ""
                yield from schedule_rules(writer.structure, name)
        if self._demand.coincident:
            yield ""
            yield from schedule_rules(self._demand.coincident.structure, "COINCIDENT")

    def _fixed(self) -> Lines:
        if fixed := self._record.fixed:
            self._revenue.append("$FIXED")
            yield from comment("Fixed charge")
            yield "ALL {} CHARGE {} INTO $FIXED;".format(*by_time(fixed))
            yield 'REVENUE $FIXED "Fixed charge";'

    def _energy_charges(self) -> Lines:
        is_hourly = self._record.exports is ExportRule.HOURLY
        if is_hourly:
            yield from (*hourly_netting(), "")
        if self._energy:
            yield from comment("Energy")
            structure = self._energy.structure
            if self._netting and len(structure.used) == 1:
                yield from require("KWH", "the energy, KWH")
            if len(structure.used) > 1:
                if any(len(structure.periods[period]) > 1 for period in structure.used):
                    yield from comment("Each period has its share of the tiers, by its energy.")
                yield from require("KWH", "the energy, KWH")
            if self._netting:
                yield from (*self._netting.netting(), "", *self._energy.charges(BILLED))
            else:
                curve = "BOUGHT" if is_hourly else "INTDLOAD(KWH)"
                yield from self._energy.energy(self._bought, curve)

    def _fuel(self) -> Lines:
        if self._record.fuel:
            self._revenue.append("$FUEL")
            yield from comment("Fuel adjustment, by the month in which the bill ends")
            yield from by_month("FUEL_PRICE", map(money, self._record.fuel))
            yield f"ALL {self._bought} CHARGE FUEL_PRICE INTO $FUEL;"
            yield 'REVENUE $FUEL "Fuel adjustment";'

    def _export_credit(self) -> Lines:
        if self._netting:
            return self._netting.credit([name for name in self._revenue if name != "$FIXED"])
        return export_credit(self._record, self._export, self._revenue)

    def _left_out(self) -> Lines:
        for number, what in enumerate(self._record.left_out, 1):
            yield from not_billed(f"PART_{number}", what)

    def _minimums(self) -> Lines:
        return minimum_charges(self._record.minimums, self._revenue)
