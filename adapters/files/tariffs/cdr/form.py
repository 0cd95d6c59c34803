"""Writes a plan as a rate form that stands by itself."""

import re
from collections.abc import Sequence
from decimal import localcontext

from meterbook.adapters.files.tariffs.cdr.demand_form import demand_charges
from meterbook.adapters.files.tariffs.cdr.offers import USUAL_CHANNEL
from meterbook.adapters.files.tariffs.cdr.plan import ControlledLoad, Plan, Prices, Season
from meterbook.adapters.files.tariffs.cdr.statements import (
    abort_if,
    charge,
    comment,
    note,
    quoted,
    sorted_by,
    wrapped,
)
from meterbook.adapters.files.tariffs.cdr.times import clauses
from meterbook.adapters.files.tariffs.form_text import Lines, money, when
from meterbook.domain.values.number import ARITHMETIC, plain

_ZONES = "// CDR plan for the time zones:"
_ZONES_LINE = re.compile(rf"^{_ZONES}((?: Australia/\w+)*) *\r?$", re.MULTILINE)
_LENGTHS = {
    "year": ("MONTH_SHARE", " / 12"),
    "month": ("MONTH_SHARE", ""),
    "week": ("NUMDAYS", " / 7"),
    "day": ("NUMDAYS", ""),
}


def write_form(plan: Plan) -> str:
    with localcontext(ARITHMETIC):
        return _FormWriter(plan).text()


def zones_in(form: str) -> tuple[str, ...] | None:
    """Those in a translation's heading, so that a saved one is billed as its plan is."""
    return tuple(found[1].split()) if (found := _ZONES_LINE.search(form)) else None


class _FormWriter:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._supply: list[str] = []
        self._usage: list[str] = []

    def text(self) -> str:
        plan = self._plan
        sections = [
            self._heading(),
            self._channels(),
            self._season_declarations(),
            *(self._season(number, each) for number, each in enumerate(plan.seasons, 1)),
            *(self._controlled(number, each) for number, each in enumerate(plan.controlled, 1)),
            demand_charges(plan.demands) if plan.demands else iter(()),
            self._discounts(),
            self._memberships(),
            self._feed_in(),
            self._left_out(),
            self._tax(),
        ]
        return "\n\n".join(filter(None, map("\n".join, sections))) + "\n"

    def _heading(self) -> Lines:
        plan = self._plan
        yield from comment(f"Plan: {plan.title}", f"Translated from the CDR plan {plan.id}")
        yield " ".join((_ZONES, *plan.zones))
        yield from comment("Prices exclude GST, except membership.", *plan.remarks.warnings)
        yield 'CURRENCY "AUD";'

    def _channels(self) -> Lines:
        plan = self._plan
        yield from comment("General usage is all that is not a controlled load.")
        yield "GENERAL = INTDLOAD(KWH);"
        yield "GENERAL_KWH = KWH;"
        yield "CHANNELS = CHANNELNAMES(KWH);"
        if not plan.are_channels_stated:
            yield from self._unknown_channels()
        for number, load in enumerate(plan.controlled, 1):
            name = f"CONTROLLED_{number}"
            yield f"{name} = INTDLOADNAMED(KWH, {quoted(load.channel)});"
            taken = [f"GENERAL = GENERAL - {name};", f"GENERAL_KWH = GENERAL_KWH - {name}.TOTAL;"]
            lacks = quoted(f"--controlled-load names {load.channel}, but the meter has ")
            refusal = [f'ABORT {lacks} + CHANNELS + ".";'] if plan.are_channels_stated else []
            yield from when(f"HASVALUE({name})", taken, refusal)

    def _unknown_channels(self) -> Lines:
        """One channel is general usage, and E1 with E2 is the usual pair. Others are in doubt."""
        is_in_doubt = f'INSTR(CHANNELS, ",") > 0 OR CHANNELS = "{USUAL_CHANNEL}"'
        if self._plan.controlled:
            is_in_doubt = f'CHANNELS <> "E1,{USUAL_CHANNEL}" AND ({is_in_doubt})'
            remedy = "Say which are controlled loads, as in --controlled-load E3=1, or give none."
        else:
            remedy = (
                "The plan has no price for a controlled load. Choose a plan that has, "
                "or give --controlled-load none to bill all as general usage."
            )
        yield from abort_if(is_in_doubt, f'"Usage is on " + CHANNELS +\n        ". {remedy}"')

    def _season_declarations(self) -> Lines:
        seasons = self._plan.seasons
        for number, each in enumerate(seasons if len(seasons) > 1 else (), 1):
            yield f'SEASON "SEASON_{number}" DATES "{each.dates}";'
            yield f'TIME_OF_USE "SEASONS" PERIOD "SEASON_{number}" DATES "{each.dates}";'

    def _season(self, number: int, season: Season) -> Lines:
        if season.dates.is_all_year:
            yield from comment("Supply and general usage")
            yield from self._daily(season.prices, "NUMDAYS", "$SUPPLY", "Supply charge")
            yield from self._energy(season.prices, "USAGE", "GENERAL", "GENERAL_KWH", "Usage")
            return
        name, dates, days = f"SEASON_{number}", f", {season.dates}", "SEASON_DAYS"
        yield from comment(f"Supply and general usage{dates}")
        yield from _schedule(season.prices, f"USAGE_{number}")
        yield f'{days} = SEASONVALUE("{name}", NUMDAYS);'
        measured = [
            f'IN_SEASON = INTDCREATETOUPERIOD(GENERAL, "VALUE", "SEASONS", "{name}");',
            "SEASON_KWH = IN_SEASON.TOTAL;",
        ]
        lines = [
            *self._daily(season.prices, days, f"$SUPPLY_{number}", f"Supply charge{dates}"),
            "IN_SEASON = GENERAL;",
            f'SEASON_KWH = SEASONVALUE("{name}", GENERAL_KWH);',
            *when(f"{days} < NUMDAYS AND GENERAL.SPI <= 90000", measured),
            *self._charges(
                season.prices, f"USAGE_{number}", ("IN_SEASON", "SEASON_KWH", days), f"Usage{dates}"
            ),
        ]
        yield from when(f"{days} > 0", lines)

    def _daily(self, prices: Prices, days: str, line: str, title: str) -> Lines:
        self._supply.append(line)
        yield f"ALL {days} CHARGE {money(prices.daily)} INTO {line};"
        yield f"REVENUE {line} {quoted(title)};"

    def _energy(self, prices: Prices, name: str, curve: str, kwh: str, title: str) -> Lines:
        yield from _schedule(prices, name)
        yield from self._charges(prices, name, (curve, kwh, "NUMDAYS"), title)

    def _charges(self, prices: Prices, name: str, of: Sequence[str], title: str) -> Lines:
        curve, kwh, days = of
        is_timed, is_credit = len(prices.rates) > 1, name == "FEED_IN"
        if is_timed:
            yield f"BY_TIME = {sorted_by(curve, name, prices.is_aest)};"
        for period, rate in zip(_period_names(prices), prices.rates, strict=True):
            line = f"${name}_{period}" if is_timed else f"${name}"
            if is_timed:
                kwh = f"{period}_KWH"
                yield f'{kwh} = INTDTOUVALUE(BY_TIME, "{period}", "TOTAL");'
            yield from charge(rate, kwh, days, line, is_credit=is_credit)
            yield f"REVENUE {line} {quoted(f'{title}: {rate.name}' if is_timed else title)};"
            self._usage += [] if is_credit else [line]

    def _controlled(self, number: int, load: ControlledLoad) -> Lines:
        name, title = f"CONTROLLED_{number}", f"Controlled load {load.channel}"
        yield from comment(title)
        yield from _schedule(load.prices, name)
        lines = list(self._charges(load.prices, name, (name, f"{name}.TOTAL", "NUMDAYS"), title))
        if load.prices.daily:
            lines += self._daily(load.prices, "NUMDAYS", f"${name}_DAILY", f"{title} supply charge")
        absent = note("$NO_CONTROLLED", f"No controlled load: the meter has no {load.channel}")
        yield from when(
            f"HASVALUE({name})", lines, () if self._plan.are_channels_stated else absent
        )

    def _discounts(self) -> Lines:
        for number, each in enumerate(self._plan.discounts, 1):
            yield from comment(
                f"A guaranteed discount on usage{' and supply' * each.covers_supply}"
            )
            lines = [*self._usage, *(self._supply if each.covers_supply else ())]
            yield from wrapped(f"DISCOUNTED = {' + '.join(lines)};")
            yield f"ALL DISCOUNTED CHARGE {plain(-each.share)} INTO $DISCOUNT_{number};"
            yield f"REVENUE $DISCOUNT_{number} {quoted(each.name or 'Discount')};"

    def _memberships(self) -> Lines:
        for number, each in enumerate(self._plan.memberships, 1):
            (length, share), line = _LENGTHS[each.period], f"$MEMBERSHIP_{number}"
            yield f"ALL {length} CHARGE {money(each.amount)}{share} INTO {line};"
            yield f'REVENUE {line} "Membership";'
            yield f'TAX "GST" PERCENT 10 ON {line} INCLUDED;'

    def _feed_in(self) -> Lines:
        yield from comment("Feed-in bears no GST.")
        if prices := self._plan.feed_in:
            yield from _schedule(prices, "FEED_IN")
            of = ("INTDLOAD(KWH_EXPORT)", "KWH_EXPORT", "NUMDAYS")
            yield from when("KWH_EXPORT > 0", self._charges(prices, "FEED_IN", of, "Feed-in"))
        else:
            unpaid = note("$FEED_IN", "Export, not credited: no feed-in tariff", "KWH_EXPORT")
            yield from when("HASVALUE(KWH_EXPORT) AND KWH_EXPORT > 0", unpaid)

    def _left_out(self) -> Lines:
        if left_out := self._plan.remarks.left_out:
            yield from note("$LEFT_OUT", f"Not billed: {', '.join(left_out)}")

    def _tax(self) -> Lines:
        plan = self._plan
        lines = [
            *self._supply,
            *self._usage,
            *(f"$DEMAND_{number + 1}" for number in range(len(plan.demands))),
            *(f"$DISCOUNT_{number + 1}" for number in range(len(plan.discounts))),
        ]
        yield from wrapped(f'TAX "GST" PERCENT 10 ON {", ".join(lines)};')


def _period_names(prices: Prices) -> list[str]:
    """The rates' own names, if they make distinct identifiers."""
    names = ["_".join(re.findall("[A-Z0-9]+", rate.name.upper())) for rate in prices.rates]
    taken = {"GENERAL", "SEASON", "DAILY"}
    if len(set(names) - taken) == len(names) and all(
        re.fullmatch(r"[A-Z]\w{0,24}", n) for n in names
    ):
        return names
    return [f"RATE_{number + 1}" for number in range(len(names))]


def _schedule(prices: Prices, name: str) -> Lines:
    for period, rate in zip(_period_names(prices), prices.rates, strict=True):
        if len(prices.rates) > 1:
            rules = clauses(rate.week)
            yield from (f'TIME_OF_USE "{name}" PERIOD "{period}"{each};' for each in rules)
