"""Functions that work one electrical determinant out from others."""

from decimal import Decimal

from meterbook.domain.rating.functions.definition import function
from meterbook.domain.rating.runtime.run import Run
from meterbook.domain.rating.runtime.values import Cell, RunError, to_number
from meterbook.domain.values.number import ZERO

_ROOT_STEPS = 10


def _hours(run: Run) -> Decimal:
    return to_number(run.cell("HOURS_PER_MONTH").value)


def _divisor(number: Decimal, what: str) -> Decimal:
    if not number:
        raise RunError(f"division by zero: {what} is 0")
    return number


@function("COMPKVA", steps=_ROOT_STEPS)
def apparent_power(kvar: Decimal, kw: Decimal) -> Decimal:
    """The kVA of a reactive and a real power."""
    return (kvar * kvar + kw * kw).sqrt()


@function("COMPIKVA", steps=_ROOT_STEPS)
def other_power(kva: Decimal, part: Decimal) -> Decimal:
    """The kW left of a kVA by its kVAr, or the reverse. A part over the whole gives 0."""
    return (kva * kva - part * part).sqrt() if abs(part) < kva else ZERO


@function("COMPKVARHFROMKQKW", steps=_ROOT_STEPS)
def reactive_energy(kqh: Decimal, kwh: Decimal) -> Decimal:
    """The kVArh behind a Q-hour reading."""
    return (2 * kqh - kwh) / Decimal(3).sqrt()


@function("POWERFACTOR", steps=_ROOT_STEPS)
def power_factor(kvarh: Decimal, kwh: Decimal) -> Decimal:
    """Real energy over apparent energy, from 0 to 1."""
    return abs(kwh) / _divisor((kwh * kwh + kvarh * kvarh).sqrt(), "the apparent energy")


@function("COMPLF")
def load_factor(run: Run, kwh: Decimal, kw: Decimal) -> Decimal:
    """Average demand over peak demand, using HOURS_PER_MONTH."""
    return kwh / (_divisor(_hours(run), "HOURS_PER_MONTH") * _divisor(kw, "the demand"))


@function("LF2KW")
def demand_at_load_factor(run: Run, factor: Decimal, kwh: Decimal) -> Decimal:
    """The demand that gives an energy its load factor."""
    return kwh / (_divisor(_hours(run), "HOURS_PER_MONTH") * _divisor(factor, "the load factor"))


@function("LF2KWH")
def energy_at_load_factor(run: Run, factor: Decimal, kw: Decimal) -> Decimal:
    """The energy that gives a demand its load factor."""
    return factor * kw * _hours(run)


@function("MAXKW")
def billing_demand(
    run: Run, metered: Decimal, contract: Decimal, historical: Decimal, least: Decimal | None = None
) -> Decimal:
    """The largest demand. AUXILIARY_DEMAND is set to its position, from 1 to 4."""
    demands = [metered, contract, historical] + ([] if least is None else [least])
    run.cells["AUXILIARY_DEMAND"] = Cell(Decimal(demands.index(max(demands)) + 1), {})
    return max(demands)
