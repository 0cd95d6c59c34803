"""Writes the statements that find a bill's demand: in kW, kVA or horsepower, and reactive."""

from collections.abc import Iterable
from dataclasses import dataclass

from meterbook.adapters.files.tariffs.form_text import (
    Lines,
    by_month,
    comment,
    days_billed,
    money,
    not_billed,
    note,
    require,
    when,
)
from meterbook.adapters.files.tariffs.urdb_prices import PriceWriter, Seasons
from meterbook.adapters.files.tariffs.urdb_record import SYSTEM_LOAD, Ratchet, UrdbRecord
from meterbook.domain.values.number import plain

_MONTH_DAYS, _WEEKS_MAX = 30.44, 5
_PEAKS = {"kW": "KW", "kVA": "PEAK_KVA", "hp": "PEAK_HP"}
_NO_POWER_FACTOR = "the power factor. The meter gives no kVA, so kW stand for them"


def _has_intervals(curve: str) -> str:
    return f"HASVALUE({curve}) AND {curve}.SPI <= 3600"


@dataclass
class DemandWriter:
    record: UrdbRecord
    flat: PriceWriter | None
    timed: PriceWriter | None
    coincident: PriceWriter | None
    hours_use: Iterable[str]
    """What the limits of energy tiers are multiplied by: kW, kVA or hp."""
    seasons: Seasons
    revenue: list[str]

    def __post_init__(self) -> None:
        self._billed = {*self.hours_use, *([self.flat.structure.measure] if self.flat else [])}
        self._by_interval = {one.structure.measure for one in (self.timed, self.coincident) if one}
        self._measures = self._billed | self._by_interval

    def settings(self) -> Lines:
        if "hp" in self._measures:
            yield from comment("The motors' rating, if it is what is billed. 0 takes the peak.")
            yield "RATED_HP = 0;"
            yield "KW_PER_HP = 0.746;"
        if self.record.reactive:
            yield from comment("The kVAr that are free for each kW of the peak, such as 0.5")
            yield "FREE_KVAR_PER_KW = 0;"

    def billing_demand(self) -> Lines:
        if not self._measures:
            return
        ratchet = self.record.ratchet if self._billed else None
        if seconds := self.record.window_seconds:
            yield from comment(f"Demand is measured over {seconds // 60} minutes.")
            yield "DEMAND_CURVE = INTDLOAD(KWH);"
            peak = ["KW = DEMAND_CURVE.KW_MAXIMUM;", *(["SAVE KW;"] if ratchet else [])]
            yield from self._in_windows("DEMAND_CURVE", peak)
        if "kVA" in self._measures:
            yield from self._apparent_power()
        if "hp" in self._measures:
            yield from self._horsepower()
        wanted = set(self._billed)
        if self.timed and len(self.timed.structure.timed_months) < 12:
            wanted.add(self.timed.structure.measure)
        for measure in (each for each in _PEAKS if each in wanted):
            unit = measure.upper()
            yield from comment("Billing demand")
            yield f"BILLING_{unit} = {_PEAKS[measure]};"
            yield from require(f"BILLING_{unit}", "the peak demand, KW")
            if ratchet and measure in self._billed:
                yield from self._ratchet(ratchet, unit, _PEAKS[measure])

    def _in_windows(self, curve: str, then: Iterable[str] = ()) -> Lines:
        if seconds := self.record.window_seconds:
            coarser = [f'{curve} = INTDSCALE({curve}, "{seconds}", "TOTAL");', *then]
            yield from when(f"HASVALUE({curve}) AND {curve}.SPI < {seconds}", coarser)

    def _apparent_power(self) -> Lines:
        yield from comment("kVA, as the meter gives them or from its reactive energy")
        yield from when("KVAH > 0", ["KVA_CURVE = INTDLOAD(KVAH);"])
        combined = ['KVA_CURVE = INTDBLOCKOP(INTDLOAD(KWH), "KVAH", KVAR_CURVE);']
        reactive = ["KVAR_CURVE = INTDLOAD(KVARH);", *when(_has_intervals("KVAR_CURVE"), combined)]
        # Unlike HASVALUE, a comparison stops the bill at a gap in the readings.
        yield from when("HASVALUE(KVA) = 0 AND (KVARH > 0 OR HASVALUE(KVARH))", reactive)
        yield from self._in_windows("KVA_CURVE")
        sources = {
            _has_intervals("KVA_CURVE"): "KVA_CURVE.RATE_MAX",
            "HASVALUE(KVA)": "KVA",
            "HASVALUE(KVAR) AND KW > 0": "COMPKVA(KVAR, KW)",
            "HASVALUE(KVARH) AND KWH > 0 AND KW > 0": "KW / POWERFACTOR(KVARH, KWH)",
        }
        for number, (condition, value) in enumerate(sources.items()):
            test = f"HASVALUE(PEAK_KVA) = 0 AND {condition}" if number else condition
            yield from when(test, [f"PEAK_KVA = {value};"])
        lacking = ["PEAK_KVA = KW;", *not_billed("KVA", _NO_POWER_FACTOR)]
        yield from when("HASVALUE(PEAK_KVA) = 0", lacking)
        if "kVA" in self._by_interval:
            what = "the power factor by time of use, for want of intervals"
            lacking = [
                f"TIMED_CURVE = {self._curve};",
                *when("HASVALUE($NO_KVA) = 0", not_billed("TIMED_KVA", what)),
            ]
            yield from when(_has_intervals("KVA_CURVE"), ["TIMED_CURVE = KVA_CURVE;"], lacking)

    def _horsepower(self) -> Lines:
        measured = [
            *when("HASVALUE(KW)", ["PEAK_HP = KW / KW_PER_HP;"]),
            *note("HP_NOTE", "Horsepower is taken from the measured peak, not the motors' rating"),
        ]
        yield from when("RATED_HP > 0", ["PEAK_HP = RATED_HP;"], measured)

    def _ratchet(self, ratchet: Ratchet, unit: str, peak: str) -> Lines:
        back, earlier = ratchet.periods_back, "MAXRANGE("
        if len(ratchet.months) < 12:
            self.seasons["RATCHET"], earlier = ratchet.months, 'MAXSEASON("RATCHET", '
        yield from comment("The ratchet: no less than a share of the highest earlier peak.")
        days, share = round(back * _MONTH_DAYS) - 5, plain(ratchet.shares[0])
        if len(set(ratchet.shares)) > 1:
            yield from by_month(share := "RATCHET_SHARE", map(plain, ratchet.shares))
        yield from comment("RECENT is 1 for a bill within reach, however long bills are.")
        yield from days_billed()
        yield "THIS_START = HISTVALUE(BILL_STOP + 1 - DAYS_BILLED * 86400, 0);"
        yield "DAYS_AGO = (THIS_START - BILL_STOP) / 86400;"
        yield f"RECENT = HISTMIN(1, HISTMAX(0, ({days} - DAYS_AGO) * 86400));"
        yield f"RECENT_{unit} = {peak} * RECENT;"
        if unit == "KVA":
            yield "SAVE PEAK_KVA;"
            yield from when("HASVALUE(KW)", ["RECENT_KVA = HISTMAX(PEAK_KVA, KW) * RECENT;"])
        yield f"RATCHET_{unit} = {share} * {earlier}RECENT_{unit}, 1, {_WEEKS_MAX * back});"
        yield f"BILLING_{unit} = MAX({peak}, RATCHET_{unit});"

    @property
    def _curve(self) -> str:
        return "DEMAND_CURVE" if self.record.window_seconds else "INTDLOAD(KWH)"

    def charges(self) -> Lines:
        lines: list[str] = []
        if self.flat:
            peak = f"BILLING_{self.flat.structure.measure.upper()}"
            lines += ["", *comment("Demand"), *self.flat.demand(peak, self._curve)]
        if self.timed:
            measure = self.timed.structure.measure
            curve = "TIMED_CURVE" if measure == "kVA" else self._curve
            lines += ["", *comment("Each period's own peak")]
            lines += self.timed.demand(_PEAKS[measure], curve)
        if any("SHARE" in line for line in lines):
            yield from comment("SHARE is the part of the bill's days that lies in a season.")
        yield from lines[1:]

    def coincident_charge(self) -> Lines:
        if not self.coincident:
            return
        curve = "TIMED_CURVE" if self.coincident.structure.measure == "kVA" else self._curve
        coarser = ['OWN_LOAD = INTDSCALE(OWN_LOAD, "" + SYSTEM.SPI, "TOTAL");']
        charges = [
            *when("OWN_LOAD.SPI < SYSTEM.SPI", coarser),
            'SYSTEM_TOU = INTDTOU(SYSTEM, "COINCIDENT");',
            *self.coincident.coincident(),
        ]
        yield from comment("Coincident demand: the load in the interval of the system's peak")
        yield f"OWN_LOAD = {curve};"
        yield from when(f'HASSERIES("{SYSTEM_LOAD}")', [f'SYSTEM = SERIES("{SYSTEM_LOAD}");'])
        what = "coincident demand. It needs the system's load and the meter's, by the hour or less"
        is_known = f"{_has_intervals('SYSTEM')} AND {_has_intervals('OWN_LOAD')}"
        yield from when(is_known, charges, not_billed("COINCIDENT", what))

    def reactive_charge(self) -> Lines:
        if not self.record.reactive:
            return
        self.revenue.append("$REACTIVE")
        yield from comment("Reactive demand")
        windows = self._in_windows("KVAR_CURVE", ["PEAK_KVAR = KVAR_CURVE.RATE_MAX;"])
        yield from when("HASVALUE(KVAR)", ["PEAK_KVAR = KVAR;"])
        yield from when("KVARH > 0", ["KVAR_CURVE = INTDLOAD(KVARH);", *windows])
        charge = [
            *when("FREE_KVAR_PER_KW > 0", ["PEAK_KVAR =+ PEAK_KVAR - FREE_KVAR_PER_KW * KW;"]),
            f"ALL PEAK_KVAR CHARGE {money(self.record.reactive)} INTO $REACTIVE;",
            'REVENUE $REACTIVE "Reactive demand";',
        ]
        lacking = not_billed("KVAR", "reactive demand. The meter gives no kVAr")
        yield from when("HASVALUE(PEAK_KVAR)", charge, lacking)
