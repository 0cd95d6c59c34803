"""Writes the statements that price one URDB structure: energy, export or demand."""

from collections.abc import Generator, Iterable
from dataclasses import dataclass, replace

from meterbook.adapters.files.tariffs.form_text import Lines, money, note, when
from meterbook.adapters.files.tariffs.urdb_calendar import months_text, period_labels, period_name
from meterbook.adapters.files.tariffs.urdb_record import MONTHS, Structure, Tier
from meterbook.domain.values.number import ZERO, plain

Seasons = dict[str, list[int]]
"""The months of each season that the form uses."""


def _price(tier: Tier, is_daily: bool) -> str:
    text = money(tier.rate)
    if tier.adjustment:
        text += f" {'-' if tier.adjustment < 0 else '+'} {money(abs(tier.adjustment))}"
    if is_daily:
        return f"({text}) * NUMDAYS" if tier.adjustment else f"{text} * NUMDAYS"
    return text


def is_priced(tiers: Iterable[Tier]) -> bool:
    return any(tier.rate + tier.adjustment for tier in tiers)


def selling(energy: Structure) -> Structure:
    """The same periods and tiers, at the prices that exported energy earns."""
    periods = []
    for tiers in energy.periods:
        sold = [replace(tier, rate=-tier.sell, adjustment=ZERO) for tier in tiers]
        periods.append(tuple(sold[-1:] if len({tier.rate for tier in sold}) == 1 else sold))
    return replace(energy, periods=tuple(periods))


@dataclass
class PriceWriter:
    """The statements for one structure. They record the seasons and the revenue that they use."""

    structure: Structure
    prefix: str
    title: str
    seasons: Seasons
    revenue: list[str]

    @property
    def priced(self) -> list[int]:
        return [one for one in self.structure.used if is_priced(self.structure.periods[one])]

    def energy(self, total: str, curve: str) -> Lines:
        yield from self.quantities(total, curve, self.priced)
        yield from self.charges(total)

    def quantities(self, total: str, curve: str, periods: list[int]) -> Lines:
        """The energy in each of some periods. A structure with one period needs only the total."""
        structure = self.structure
        if len(structure.used) == 1:
            return
        names = {period: f"{self._name(period)}_KWH" for period in periods}
        by_hour = [f'{self.prefix}_TOU = INTDTOU({curve}, "ENERGY");'] + [
            f'{name} = INTDTOUVALUE({self.prefix}_TOU, "{period_name(period)}", "ENERGY");'
            for period, name in names.items()
        ]
        alone = {period: self._months_alone(period) for period in names}
        by_day = [
            f"{name} = {self.in_season(alone[period], total)};"
            for period, name in names.items()
            if alone[period]
        ]
        if not structure.timed_months:
            yield from by_day
        elif len(structure.timed_months) == len(MONTHS):
            yield from by_hour
        else:
            yield from when(f"{self.in_season(structure.timed_months, '1')} > 0", by_hour, by_day)

    def charges(self, total: str) -> Lines:
        if len(self.structure.used) == 1:
            yield from self._charge(self.structure.used[0], total, "")
            return
        for period in self.priced:
            name = f"{self._name(period)}_KWH"
            yield from when(f"{name} > 0", self._charge(period, name, f" * {name} / {total}"))

    def demand(self, peak: str, curve: str) -> Lines:
        structure, timed = self.structure, set(self.structure.timed_months)
        by_period = [f'DEMAND_TOU = INTDTOU({curve}, "DEMAND");']
        if len(timed) == len(MONTHS):
            yield from by_period
        elif timed:
            yield from when(f"{self.in_season(sorted(timed), '1')} > 0", by_period)
        shared = None
        for period in self.priced:
            months = structure.months_of(period)
            name = f"{self._name(period)}_{structure.measure.upper()}"
            figure = f'INTDTOUVALUE(DEMAND_TOU, "{period_name(period)}", "KW_MAXIMUM")'
            own_peak = f"{name} = {figure}{' / KW_PER_HP' * (structure.measure == 'hp')};"
            lines, quantity = [own_peak], name
            if timed.isdisjoint(months):
                lines, quantity = [], peak
            elif not timed.issuperset(months):
                lines = list(when("HASVALUE(DEMAND_TOU)", lines, [f"{name} = {peak};"]))
            if len(months) == len(MONTHS):
                yield from (*lines, *self._charge(period, quantity, ""))
            else:
                if months != shared:
                    yield f"SHARE = {self.in_season(months, '1')};"
                shared = months
                charge = self._charge(period, f"{quantity} * SHARE", " * SHARE")
                yield from when("SHARE > 0", [*lines, *charge])

    def coincident(self) -> Lines:
        """It reads the curve OWN_LOAD where SYSTEM_TOU peaks. A system load of 0 is no peak."""
        structure = self.structure
        for period in self.priced:
            months, system = structure.months_of(period), f'SYSTEM_TOU, "{period_name(period)}"'
            name = f"{self._name(period)}_{structure.measure.upper()}"
            share = "" if len(months) == len(MONTHS) else " * SHARE"
            per = " / KW_PER_HP" * (structure.measure == "hp")
            lines = [
                f'SYSTEM_PEAK = INTDTOUVALUE({system}, "MAXDATE");',
                'REPORT SYSTEM_PEAK LABEL "Time of the system\'s peak";',
                f'{name} = INTDVALUE(OWN_LOAD, "DATE", SYSTEM_PEAK) * OWN_LOAD.IPH{per};',
                *self._charge(period, name + share, share),
            ]
            peaked = when(f'INTDTOUVALUE({system}, "MAXIMUM") > 0', lines)
            if share:
                yield f"SHARE = {self.in_season(months, '1')};"
            yield from when("SHARE > 0", peaked) if share else peaked

    def _months_alone(self, period: int) -> list[int]:
        return [month for month in MONTHS if self.structure.periods_in(month) == {period}]

    def _name(self, period: int) -> str:
        return self.prefix if len(self.structure.used) == 1 else f"{self.prefix}_{period + 1}"

    def in_season(self, months: list[int], value: str) -> str:
        dates = months_text(months)
        name = dates.upper().replace("-", "_TO_").replace(", ", "_AND_")
        self.seasons[name] = months
        return f'SEASONVALUE("{name}", {value})'

    def _charge(self, period: int, quantity: str, share: str) -> Lines:
        """A period pays its share of what the whole would cost, so its limits shrink alike."""
        tiers, name = self.structure.periods[period], f"${self._name(period)}"
        label = period_labels(self.structure, self.title)[period]
        prices = [_price(tier, self.structure.is_daily) for tier in tiers]
        if self.structure.measure == "hp":
            # A line takes its unit from the meter, so it has to show kW and the price of one.
            quantity, share = f"{quantity} * KW_PER_HP", f"{share} * KW_PER_HP"
            label, prices = f"{label}, by horsepower", [f"({e}) / KW_PER_HP" for e in prices]
        self.revenue.append(name)
        if len(tiers) == 1:
            yield f"ALL {quantity} CHARGE {prices[0]} INTO {name};"
            yield f'REVENUE {name} "{label}";'
            return
        limits = yield from _limits(tiers[:-1], share)
        yield from _doubt(tiers[:-1], quantity, share)
        yield f"BLOCK {quantity}"
        for number, (lower, price) in enumerate(zip(["0", *limits], prices, strict=True), 1):
            upper = f" TO {limits[number - 1]}" if number <= len(limits) else ""
            yield f"    FROM {lower}{upper} CHARGE {price} INTO {name}_TIER_{number}"
        yield f"TOTAL {name};"
        for number in range(1, len(tiers) + 1):
            yield f'REVENUE {name}_TIER_{number} "{label}, tier {number}";'


def _size(tier: Tier, share: str) -> str:
    demand = f" * BILLING_{tier.measure.upper()}" if tier.measure else ""
    days = " * NUMDAYS" if tier.unit.endswith("daily") else ""
    return f"{plain(tier.limit or ZERO)}{demand}{days}{share}"


def _limit_texts(tiers: tuple[Tier, ...], share: str) -> Lines:
    start, heading = "", None
    for number, tier in enumerate(tiers):
        if tier.heading is not heading:
            start, heading = f"LIMIT_{number} + " if number else "", tier.heading
        if not heading:
            yield _size(tier, share)
            continue
        ends = [start + _size(tier, share)] * (tier.limit is not None)
        ends += [_size(heading, share)] * (heading.limit is not None)
        yield ends[0] if len(ends) == 1 else f"MIN({', '.join(ends)})"


def _limits(tiers: tuple[Tier, ...], share: str) -> Generator[str, None, list[str]]:
    """Write what the limits need, and return how the block names them."""
    sizes, texts = [tier.limit or ZERO for tier in tiers], list(_limit_texts(tiers, share))
    is_alike = len({tier.unit for tier in tiers}) == 1 and not any(one.heading for one in tiers)
    rising = is_alike and sizes == sorted(sizes)
    if rising and not share and tiers[0].unit in ("", "kWh"):
        return texts
    for number, text in enumerate(texts, 1):
        floored = text if rising or number == 1 else f"MAX(LIMIT_{number - 1}, {text})"
        yield f"LIMIT_{number} = {floored};"
    return [f"LIMIT_{number}" for number in range(1, len(tiers) + 1)]


def _doubt(tiers: tuple[Tier, ...], quantity: str, share: str) -> Lines:
    """Tiers in kWh before one of hours' use may be meant as its blocks. Say so where it matters."""
    at = next((at for at, tier in enumerate(tiers) if tier.measure or tier.heading), 0)
    if at and tiers[at].measure:
        text = "Tiers in kWh are billed in full, though the hours' use after them ends sooner"
        lines = when("HASVALUE($TIER_NOTE) = 0", note("TIER_NOTE", text))
        yield from when(f"{_size(tiers[at], share)} < MIN({quantity}, LIMIT_{at})", lines)
