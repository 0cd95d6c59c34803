"""Writes a plan's demand charges."""

from collections.abc import Sequence

from meterbook.adapters.files.tariffs.cdr.plan import Demand
from meterbook.adapters.files.tariffs.cdr.statements import abort_if, comment, sorted_by
from meterbook.adapters.files.tariffs.cdr.times import WHOLE_WEEK, clauses
from meterbook.adapters.files.tariffs.form_text import Lines, indented, money, when

_ONE_MONTH_DAYS_MAX = 35


def demand_charges(demands: Sequence[Demand]) -> Lines:
    yield from comment(
        "Demand is the highest half hour of general usage in the window, as kW.",
        f"A bill of over {_ONE_MONTH_DAYS_MAX} days has a peak for each calendar month.",
    )
    for number, each in enumerate(demands, 1):
        yield from _declarations(each, f"DEMAND_{number}")
    yield from abort_if(
        "GENERAL.SPI > 1800", '"The demand charge needs readings of 30 minutes or less."'
    )
    yield 'HALF_HOURS = INTDSCALE(GENERAL, "MIN30", "TOTAL");'
    yield "PART = HALF_HOURS;"
    yield "MONTH_DAYS = NUMDAYS / MONTH_SHARE;"
    yield "MONTHS = 1;"
    several = ["MONTHS = MONTHDIFF(BILL_STOP, BILL_START) + 1;", "PART_START = BILL_START;"]
    yield from when(f"NUMDAYS > {_ONE_MONTH_DAYS_MAX}", several)
    yield "FOR EACH N IN NUMBER MONTHS"
    month = [
        'MONTH_STOP = ROUNDDATE(PART_START, "MONTH", "END");',
        "MONTH_DAYS = DAY(MONTH_STOP);",
        "PART = INTDSUBSET(HALF_HOURS, PART_START, MIN(MONTH_STOP, BILL_STOP));",
        "PART_START = MONTH_STOP + 1;",
    ]
    yield from indented(when("MONTHS > 1", month))
    for number, each in enumerate(demands, 1):
        yield from indented(_charge(each, f"DEMAND_{number}"))
    yield "END FOR;"
    for number, each in enumerate(demands, 1):
        season = "" if each.dates.is_all_year else f", {each.dates}"
        unit = "kW-days" if each.is_priced_daily else "kW-months"
        yield f'REVENUE $DEMAND_{number} "Demand{season} ({unit})";'


def _declarations(demand: Demand, name: str) -> Lines:
    dates = "" if demand.dates.is_all_year else f' DATES "{demand.dates}"'
    yield f'TIME_OF_USE "{name}_SEASON" PERIOD "IN"{dates};'
    if dates:
        yield f'TIME_OF_USE "{name}_SEASON" PERIOD "OUT";'
    yield from (f'TIME_OF_USE "{name}" PERIOD "IN"{each};' for each in clauses(demand.week))
    if demand.week != WHOLE_WEEK:
        yield f'TIME_OF_USE "{name}" PERIOD "OUT";'


def _charge(demand: Demand, name: str) -> Lines:
    window = sorted_by("IN_SEASON", name, demand.is_aest)
    lines = [f'IN_SEASON = INTDCREATETOUPERIOD(PART, "VALUE", "{name}_SEASON", "IN");']
    if demand.is_measured_daily:
        quantity = "2 * PEAKS.TOTAL"
        lines += [
            f'IN_WINDOW = INTDTOUCURVE({window}, "IN");',
            'PEAKS = INTDSCALE(IN_WINDOW, "DAY", "MAXIMUM");',
        ]
    else:
        quantity = "PEAK_KW * DEMAND_DAYS" + ("" if demand.is_priced_daily else " / MONTH_DAYS")
        lines.append(f'PEAK_KW = INTDTOUVALUE({window}, "IN", "KW_MAXIMUM");')
    lines.append(f"ALL {quantity} CHARGE {money(demand.price)} INTO ${name};")
    yield f'DEMAND_DAYS = INTDTOUVALUE(INTDTOU(PART, "{name}_SEASON"), "IN", "DAYS");'
    yield from when("DEMAND_DAYS > 0", lines)
