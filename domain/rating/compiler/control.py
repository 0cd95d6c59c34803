"""Compiles the statements that decide what runs: IF, SELECT, FOR EACH and their kin."""

from collections.abc import Callable, Iterator
from datetime import datetime, time, timedelta
from decimal import Decimal

from meterbook.domain.rating.compiler import references
from meterbook.domain.rating.compiler.assignments import new_cell
from meterbook.domain.rating.compiler.expressions import (
    condition,
    expression,
    nothing,
    origin,
    reader,
)
from meterbook.domain.rating.compiler.scope import Execute, Flow, Scope
from meterbook.domain.rating.functions.dates import second_before, week_start, weekday_named
from meterbook.domain.rating.language import syntax, unbuilt
from meterbook.domain.rating.language.source import did_you_mean, printable
from meterbook.domain.rating.limits import WARNINGS_MAX
from meterbook.domain.rating.runtime.operators import compare
from meterbook.domain.rating.runtime.run import Run
from meterbook.domain.rating.runtime.values import (
    AbortError,
    Array,
    Cell,
    Stem,
    to_integer,
    to_text,
)

Items = Callable[[Run], Iterator[Cell]]
_PASS_STEPS = 6


def branch(scope: Scope, node: syntax.Branch) -> Execute:
    holds = condition(scope, node.condition)
    then, otherwise = scope.body(node.then), scope.body(node.otherwise)
    return lambda run: then(run) if holds(run) else otherwise(run)


def select(scope: Scope, node: syntax.Select) -> Execute:
    _refuse_repeated_choices(scope, node)
    subject, otherwise = expression(scope, node.subject), scope.body(node.otherwise)
    cases = [
        (case.line, [expression(scope, choice) for choice in case.choices], scope.body(case.body))
        for case in node.cases
    ]
    by_season = is_by_season(node)

    def execute(run: Run) -> Flow | None:
        value = subject(run)
        for run.line, choices, body in cases:
            for choice in choices:
                if by_season:
                    matches = run.season(to_text(choice(run))).holds(run.season_date())
                else:
                    matches = compare(run, "=", value, choice(run))
                if matches:
                    return body(run)
        return otherwise(run)

    return execute


def is_by_season(node: syntax.Select) -> bool:
    return isinstance(node.subject, syntax.Reference) and node.subject.key == "BILL_PERIOD"


def _refuse_repeated_choices(scope: Scope, node: syntax.Select) -> None:
    seen: dict[Decimal | str, int] = {}
    for choice in (choice for case in node.cases for choice in case.choices):
        if isinstance(choice, syntax.Constant):
            if choice.value in seen:
                scope.source.refuse(
                    choice, f"line {seen[choice.value]} has this WHEN value already"
                )
            seen[choice.value] = choice.line


def no_value(scope: Scope, node: syntax.NoValue) -> Execute:
    ask = origin(scope, node.subject)
    scope.supplying.append(node.subject.key)
    body = scope.body(node.body)
    scope.supplying.pop()
    return lambda run: None if ask(run) else body(run)


def jump(scope: Scope, node: syntax.Jump) -> Execute:
    flow = Flow[node.keyword]
    if flow is not Flow.DONE and not scope.loop_depth:
        scope.source.warn(node, f"{node.keyword} FOR does nothing outside a FOR EACH")
        return nothing
    return lambda _run: flow


def message(scope: Scope, node: syntax.Message) -> Execute:
    evaluate = expression(scope, node.text)

    def execute(run: Run) -> None:
        text = printable(run.text(to_text(evaluate(run))))
        if node.keyword == "ABORT":
            raise AbortError(text)
        if len(run.warnings) < WARNINGS_MAX:
            run.warnings[text] = None

    return execute


def loop(scope: Scope, node: syntax.Loop) -> Execute:
    items = _items(scope, node)
    write = references.writer(node.variable, None)
    scope.loop_depth += 1
    body = scope.body(node.body)
    scope.loop_depth -= 1

    def execute(run: Run) -> Flow | None:
        flow, outer_turn = None, run.charges.turn
        for cell in items(run):
            run.line = node.line
            run.spend(_PASS_STEPS)
            run.charges.next_turn()
            write(run, cell)
            flow = body(run)
            if flow is Flow.LEAVE or flow is Flow.DONE:
                break
        run.charges.turn = outer_turn
        return flow if flow is Flow.DONE else None

    return execute


def _items(scope: Scope, node: syntax.Loop) -> Items:
    kind, refuse = node.kind.text, scope.source.refuse
    if node.preposition.text != "IN":
        refuse(node.preposition, f"expected IN but found {node.preposition.text}")
    if node.variable.key in scope.survey.revenue:
        refuse(node.variable, "the variable of a loop cannot be a revenue identifier")
    if kind in unbuilt.LOOPS:
        refuse(node.kind, unbuilt.not_yet(f"FOR EACH ... IN {kind}"))
    elif kind not in _LOOPS:
        refuse(node.kind, f"there is no FOR EACH ... IN {kind}", did_you_mean(kind, _LOOPS))
    elif kind != "SET" and len(node.over) > 1:
        refuse(node.over[1], f"FOR EACH ... IN {kind} takes one value")
    else:
        return _LOOPS[kind](scope, node)
    return lambda _run: iter(())


def _numbers(scope: Scope, node: syntax.Loop) -> Items:
    evaluate = expression(scope, node.over[0])

    def items(run: Run) -> Iterator[Cell]:
        last = to_integer(evaluate(run))
        for number in range(1, last + 1):
            yield Cell(Decimal(number), {})
        if last > 0:
            run.cells[node.variable.name] = Cell(Decimal(last + 1), {})

    return items


def _members(scope: Scope, node: syntax.Loop) -> Items:
    makers = [
        reader(scope, member, whole_array=True)
        if isinstance(member, syntax.Reference) and member.is_whole_array
        else new_cell(scope, node.variable, member)
        for member in node.over
    ]

    def items(run: Run) -> Iterator[Cell]:
        cells: list[Cell] = []
        for member, make in zip(node.over, makers, strict=True):
            run.begin(node.line)
            cell = make(run)
            if isinstance(cell.value, Array):
                run.spend(len(cell.value))
                cells += (cell.value[index] for index in sorted(cell.value))
            elif not (isinstance(member, syntax.Reference) and member.is_whole_array):
                cells.append(cell)
        return iter(cells)

    return items


def _weeks(scope: Scope, node: syntax.Loop) -> Items:
    evaluate = expression(scope, node.over[0])

    def items(run: Run) -> Iterator[Cell]:
        first, last = run.facts.dates
        day = week_start(first, weekday_named(to_text(evaluate(run))))
        while day + timedelta(days=6) <= last:
            start = datetime.combine(day, time(), run.zone)
            day += timedelta(days=7)
            stop = second_before(datetime.combine(day, time(), run.zone))
            yield Cell(Stem(STARTTIME=Cell(start, {}), STOPTIME=Cell(stop, {})), {})

    return items


_LOOPS = {"NUMBER": _numbers, "SET": _members, "WEEK": _weeks}
