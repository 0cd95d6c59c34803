"""Compiles assignments, which carry along the history and the revenue behind a value."""

from collections.abc import Callable
from decimal import Decimal

from meterbook.domain.rating.compiler import references
from meterbook.domain.rating.compiler.calls import called_with
from meterbook.domain.rating.compiler.expressions import (
    Recall,
    checked_function,
    expression,
    index_of,
    name_in,
    nothing,
    reader,
    recall,
)
from meterbook.domain.rating.compiler.scope import Execute, Scope
from meterbook.domain.rating.language import syntax
from meterbook.domain.rating.language.survey import CHOOSERS, ROUNDERS
from meterbook.domain.rating.language.syntax import Call, Expression, Reference, Sum
from meterbook.domain.rating.runtime.intervals.curve import Curve
from meterbook.domain.rating.runtime.operators import calculate, current
from meterbook.domain.rating.runtime.revenue import EntryKind, EntryState, RevenueEntry
from meterbook.domain.rating.runtime.run import Run
from meterbook.domain.rating.runtime.values import (
    EMPTY,
    Cell,
    RunError,
    Value,
    ValueHistory,
    ValueOrigin,
    kind_of,
)
from meterbook.domain.values.number import ZERO

AddUp = Callable[[Run, list[RevenueEntry]], Value]
"""Evaluates an expression, and lists the revenue that its value adds up."""
_REVENUE_STEPS = 5


def assignment(scope: Scope, node: syntax.Assignment) -> Execute:
    write = references.writer(node.target, index_of(scope, node.target, whole_array=True))
    make = new_cell(scope, node.target, node.value, node.positive)

    def execute(run: Run) -> None:
        write(run, make(run))

    return execute


def new_cell(
    scope: Scope, target: Reference, value: Expression, positive: bool = False
) -> Callable[[Run], Cell]:
    """What a target holds once it is given an expression's value."""
    survey, key = scope.survey, target.key
    origin = ValueOrigin.SUPPLIED if key in scope.supplying else ValueOrigin.ASSIGNED
    read = {reference.key for reference in syntax.references(value)}
    adds_up = not read.isdisjoint(survey.money)
    record = _recorder(scope, target, value, key in read) if key in survey.money else None
    add_up = _adder(scope, value) if adds_up else None
    if not (positive or record or add_up or key in scope.historical):
        plain = (name_in if key == "SEASON_SCHEDULE_NAME" else expression)(scope, value)
        return lambda run: Cell(plain(run), run.sources_read(), origin)
    evaluate: Recall = nothing
    if key in scope.historical:
        evaluate = recall(scope, value)
    elif not add_up:
        evaluate = expression(scope, value)
    rounds = scope.rounds_lines and _is_an_amount(scope, key, value)

    def make(run: Run) -> Cell:
        parts: list[RevenueEntry] = []
        result = evaluate(run)
        now = add_up(run, parts) if add_up else current(result)
        history = result if isinstance(result, ValueHistory) else None
        if positive:
            history = history and ValueHistory(
                tuple(map(_positive, history.values)), history.determinants
            )
            if isinstance(now, Curve):
                now = now.positive(run)
            elif _positive(now) is not now:
                now, parts = ZERO, []
        if rounds and isinstance(now, Decimal):
            now = run.charges.printed(now)
        cell = Cell(now, run.sources_read(), origin, None, history)
        if record:
            cell.entry = record(run, cell, parts)
        return cell

    return make


def _is_an_amount(scope: Scope, key: str, value: Expression) -> bool:
    """Prices keep their decimals, and so do identifiers that are not revenue."""
    survey = scope.survey
    is_revenue = key in survey.revenue and key not in survey.prices
    return is_revenue and not survey.is_price_at_first(key, value)


def _positive(value: Value) -> Value:
    return ZERO if isinstance(value, Decimal) and value < 0 else value


def _recorder(
    scope: Scope, target: Reference, value: Expression, builds_on_old: bool
) -> Callable[[Run, Cell, list[RevenueEntry]], RevenueEntry | None] | None:
    survey, key = scope.survey, target.key
    if key in survey.prices:
        return None
    is_revenue = key in survey.revenue
    kind = EntryKind.SUM if only_adds_up(value, survey.money) else EntryKind.AMOUNT
    state = EntryState.LINE if is_revenue and key != survey.total else EntryState.PASSED_ON

    def record(run: Run, cell: Cell, parts: list[RevenueEntry]) -> RevenueEntry | None:
        if not isinstance(cell.value, Decimal):
            if is_revenue and cell.value is not None:
                raise RunError(f"{key} is revenue, so it cannot hold {kind_of(cell.value)}")
            if is_revenue:
                run.charges.remove(key, EntryState.PASSED_ON)
            return None
        run.spend(_REVENUE_STEPS)
        old = run.cells.get(key, EMPTY).entry
        if builds_on_old and run.charges.turn:
            for part in parts:
                part.accumulated |= part is not old
        if not is_revenue and (not parts or isinstance(value, Reference)):
            return parts[0] if parts else None
        identifier = key if is_revenue else None
        entry = RevenueEntry(
            kind, identifier, cell.value, run.line, cell.sources, tuple(dict.fromkeys(parts)), state
        )
        if old and is_revenue:
            run.charges.replace(old, entry, builds_on_old)
        return run.charges.add(entry)

    return record


def only_adds_up(node: Expression, money: set[str]) -> bool:
    if isinstance(node, Sum):
        return all(up and only_adds_up(operand, money) for up, operand in node.signed())
    return isinstance(node, Reference) and node.key in money


def _adder(scope: Scope, node: Expression) -> AddUp:
    if isinstance(node, Reference) and node.key in scope.survey.money:
        return _variable_adder(scope, node)
    if isinstance(node, Sum):
        return _sum_adder(scope, node)
    if isinstance(node, Call) and node.arguments and node.name in (*CHOOSERS, *ROUNDERS):
        return _call_adder(scope, node)
    evaluate = expression(scope, node)
    return lambda run, _parts: evaluate(run)


def _variable_adder(scope: Scope, node: Reference) -> AddUp:
    read = reader(scope, node)

    def add_up(run: Run, parts: list[RevenueEntry]) -> Value:
        cell = read(run)
        if cell.entry:
            parts.append(cell.entry)
        return cell.value

    return add_up


def _sum_adder(scope: Scope, node: Sum) -> AddUp:
    first, *others = [_adder(scope, operand) for operand in node.operands]
    steps = list(zip(node.operators, others, strict=True))

    def add_up(run: Run, parts: list[RevenueEntry]) -> Value:
        left = first(run, parts)
        for sign, operand in steps:
            right = operand(run, parts if sign == "+" else [])
            if sign == "+" and type(left) is Decimal and type(right) is Decimal:
                left += right
            else:
                left = calculate(run, sign, left, right)
        return left

    return add_up


def _call_adder(scope: Scope, node: Call) -> AddUp:
    """A rounded sum is still that sum. A choice among sums stands for the one that was chosen."""
    arguments = [_adder(scope, argument) for argument in node.arguments]
    function = checked_function(scope, node)
    if function is None:
        return lambda _run, _parts: None
    chooses = node.name in CHOOSERS

    def add_up(run: Run, parts: list[RevenueEntry]) -> Value:
        found: list[list[RevenueEntry]] = [[] for _ in arguments]
        values = [argument(run, own) for argument, own in zip(arguments, found, strict=True)]
        run.spend(_REVENUE_STEPS * len(values))
        result = called_with(run, function, values)
        if chooses:
            chosen = [own for own, v in zip(found, values, strict=True) if own and v == result]
            found = chosen or [own for own in found if own] or found
        parts += found[0]
        return result

    return add_up
