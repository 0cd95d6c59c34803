"""Writes net metering: exports offset imports, and what is left over is banked until a true-up.

The bank is what the bill before saved. So a correction to one month reaches the later ones as any
other history does, and `compare` sees it too.
"""

from collections import defaultdict
from dataclasses import dataclass

from meterbook.adapters.files.tariffs.form_text import (
    Lines,
    comment,
    days_billed,
    money,
    sum_of,
    when,
)
from meterbook.adapters.files.tariffs.urdb_calendar import period_labels
from meterbook.adapters.files.tariffs.urdb_prices import PriceWriter
from meterbook.adapters.files.tariffs.urdb_record import MONTHS, Structure

BILLED = "BILLED_KWH"
"""The energy that is left to pay for."""
_NOON = 12


@dataclass
class NetMeteringWriter:
    energy: PriceWriter
    export: PriceWriter
    """On the same periods. It only measures."""

    def settings(self) -> Lines:
        yield from comment('Net metering banks a surplus in "KWH", or in "MONEY" at its price.')
        yield 'BANK_IN = "KWH";'
        yield from comment("The bank is emptied after this month, from 1 to 12. 0 is never.")
        yield "TRUE_UP_MONTH = 12;"
        yield from comment("What is then paid for a kWh, or the share of money that is paid.")
        yield "TRUE_UP_PRICE = $0.00;"
        yield "TRUE_UP_SHARE = 0;"

    def netting(self) -> Lines:
        """It leaves each period's energy, and their sum, at what is to be paid for."""
        used = self.energy.structure.used
        yield from comment("Imports and exports in each period")
        yield f"{BILLED} = KWH;"
        yield from self.energy.quantities("KWH", "INTDLOAD(KWH)", used)
        exported = [
            *self.export.quantities("KWH_EXPORT", "INTDLOAD(KWH_EXPORT)", used),
            "ALL KWH_EXPORT CHARGE $0.00 INTO $EXPORT;",
            'REVENUE $EXPORT "Export, netted against imports";',
        ]
        yield from when("KWH_EXPORT > 0", exported)
        yield ""
        yield from comment("A meter with no exports and no bank is billed without its history.")
        yield 'HAD_BANK = HISTANY("BANK_KWH", 12) + HISTANY("BANK_MONEY", 12);'
        yield 'NETTING = KWH_EXPORT + HISTANY("KWH_EXPORT", 12) + HAD_BANK;'
        yield from when("NETTING > 0", [*_checks(), *self._net(), *_is_true_up()])

    def _net(self) -> Lines:
        structure = self.energy.structure
        yield from comment("Net use in each period, after the bank. Below 0 it is a surplus.")
        yield "OPENING_KWH = 0 + HISTVALUE(BANK_KWH, 1);"
        yield 'LABEL OPENING_KWH "Net metering bank brought forward, kWh";'
        if len(structure.used) == 1:
            yield "NET_KWH = KWH - KWH_EXPORT - OPENING_KWH;"
            yield f"{BILLED} =+ NET_KWH;"
            yield "SURPLUS_KWH =+ -NET_KWH;"
            return
        numbers = [period + 1 for period in structure.used]
        for n in numbers:
            yield f"NET_{n}_KWH = ENERGY_{n}_KWH - EXPORT_{n}_KWH - HISTVALUE(BANK_{n}_KWH, 1);"
        yield from comment("A bank from another tariff or an opening history goes to midday.")
        yield from sum_of("SORTED_KWH", (f"HISTVALUE(BANK_{n}_KWH, 1)" for n in numbers))
        midday = f"NET_{structure.weekdays[0][_NOON] + 1}_KWH"
        yield f"{midday} = {midday} - ROUND(OPENING_KWH - SORTED_KWH, 9);"
        yield from self._change_of_season()
        for n in numbers:
            yield f"ENERGY_{n}_KWH =+ NET_{n}_KWH;"
            yield f"SURPLUS_{n}_KWH =+ -NET_{n}_KWH;"
        yield from sum_of(BILLED, (f"ENERGY_{n}_KWH" for n in numbers))
        yield from sum_of("SURPLUS_KWH", (f"SURPLUS_{n}_KWH" for n in numbers))

    def _change_of_season(self) -> Lines:
        structure = self.energy.structure
        months: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
        for period in structure.used:
            for month in MONTHS:
                if (heir := _heir(structure, period, month)) != period:
                    months[period, heir].append(month)
        if months:
            yield from comment("Out of season, a surplus goes to the period that has its hours.")
        for (period, heir), own in months.items():
            old, new = f"NET_{period + 1}_KWH", f"NET_{heir + 1}_KWH"
            ends_in = self.energy.in_season(own, '1, "BILL_STOP"')
            yield from when(
                f"{old} < 0 AND {ends_in} > 0", [f"{new} = {new} + {old};", f"{old} = 0;"]
            )

    def credit(self, charges: list[str]) -> Lines:
        """`charges` are those for energy, which alone a bank in money pays."""
        structure, earned = self.energy.structure, []
        for period in structure.used:
            tier = structure.periods[period][0]
            name = "SURPLUS_KWH" if len(structure.used) == 1 else f"SURPLUS_{period + 1}_KWH"
            earned.append(f"{name} * {money(tier.sell or tier.rate + tier.adjustment)}")
        in_money = [
            *sum_of("EARNED", earned),
            *sum_of("ENERGY_CHARGES", charges),
            "CREDIT = HISTVALUE(BANK_MONEY, 1) + ROUND(EARNED, 2);",
            "CREDIT_USED = MIN(CREDIT, MAX(0, ROUND(ENERGY_CHARGES, 2)));",
            *when(
                "CREDIT_USED <> 0",
                ["$CREDIT = -CREDIT_USED;", 'REVENUE $CREDIT "Net metering credit";'],
            ),
        ]
        self.energy.revenue.append("$CREDIT")
        yield from comment("A bank in money pays for energy only.")
        yield from when('NETTING > 0 AND BANK_IN = "MONEY"', in_money)

    def closing(self) -> Lines:
        yield from comment("The true-up, which no minimum takes back, and the bank that is left")
        paid = ["ALL SETTLED_KWH CHARGE -TRUE_UP_PRICE INTO $TRUE_UP;"]
        in_kwh = ["SETTLED_KWH = IS_TRUE_UP * SURPLUS_KWH;", *when("SETTLED_KWH > 0", paid)]
        paid = ["ALL SETTLED CHARGE -TRUE_UP_SHARE INTO $TRUE_UP;"]
        in_money = [
            "SETTLED_KWH = SURPLUS_KWH;",
            "SETTLED = IS_TRUE_UP * (CREDIT - CREDIT_USED);",
            *when("SETTLED <> 0", paid),
            "BANK_MONEY = CREDIT - CREDIT_USED - SETTLED;",
            "SAVE BANK_MONEY;",
            'LABEL BANK_MONEY "Net metering bank, in money";',
        ]
        lines = [
            *when('BANK_IN = "KWH"', in_kwh, in_money),
            'REVENUE $TRUE_UP "Net metering true-up of the bank";',
            "BANK_KWH = SURPLUS_KWH - SETTLED_KWH;",
            "SAVE BANK_KWH;",
            'LABEL BANK_KWH "Net metering bank";',
            *when('BANK_IN = "MONEY"', ["CLEAR BANK_KWH;"]),
        ]
        structure = self.energy.structure
        labels = period_labels(structure, "Of the bank") if len(structure.used) > 1 else {}
        for period, label in labels.items():
            name = f"BANK_{period + 1}_KWH"
            lines += [
                f"{name} =+ SURPLUS_{period + 1}_KWH - SETTLED_KWH;",
                f"SAVE {name};",
                f'LABEL {name} "{label}";',
                f"IF {name} = 0 THEN CLEAR {name}; END IF;",
            ]
        shown = ["OPENING_KWH", "BANK_MONEY", "BANK_KWH", *(f"BANK_{n + 1}_KWH" for n in labels)]
        scaled = (f"IF {name} > 0 THEN {name} = {name} * SHARE_BILLED; END IF;" for name in shown)
        lines += comment("A cut period is rated as a whole one. The report shows its own part.")
        yield from when("NETTING > 0", [*lines, *when("SHARE_BILLED < 1", scaled)])


def _checks() -> Lines:
    yield from when(
        'BANK_IN <> "KWH" AND BANK_IN <> "MONEY"', ['ABORT "BANK_IN must be KWH or MONEY.";']
    )
    yield from when(
        "TRUE_UP_MONTH < 0 OR TRUE_UP_MONTH > 12", ['ABORT "TRUE_UP_MONTH must be 0 to 12.";']
    )
    lost = ['WARN "The last bill left a bank in money, which a bank in KWH does not take over.";']
    yield from when('BANK_IN = "KWH" AND HISTVALUE(BANK_MONEY, 1) > 0', lost)


def _is_true_up() -> Lines:
    yield from comment("The true-up is on the bill with that month's last day, and on a final one.")
    yield from days_billed()
    yield "NEXT_DAY = BILL_STOP + 1;"
    yield "FIRST_DAY = NEXT_DAY - DAYS_BILLED * 86400 + 3600; // An hour for a change of clocks"
    yield "YEARS_ENDED = YEAR(NEXT_DAY) - YEAR(FIRST_DAY);"
    yield "MONTHS_ENDED = 12 * YEARS_ENDED + MONTH(NEXT_DAY) - MONTH(FIRST_DAY);"
    yield "MONTHS_TO_GO = FMOD(12 + TRUE_UP_MONTH - MONTH(FIRST_DAY), 12);"
    is_due = "(TRUE_UP_MONTH > 0 AND MONTHS_TO_GO < MONTHS_ENDED) OR FINAL_BILL = 1"
    yield from when(is_due, ["IS_TRUE_UP = 1;"], ["IS_TRUE_UP = 0;"])


def _heir(structure: Structure, period: int, month: int) -> int:
    """The period that holds another's bank in a month, having had it handed on month by month."""
    back = next(n for n in MONTHS if period in structure.periods_in((month - n) % 12))
    for before in range(month - back, month):
        old, new = (
            (*structure.weekdays[at % 12], *structure.weekends[at % 12])
            for at in (before, before + 1)
        )
        period = period if period in new else new[old.index(period)]
    return period
