"""Compiles ALL and BLOCK."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from itertools import pairwise

from meterbook.domain.rating.compiler import references
from meterbook.domain.rating.compiler.expressions import expression
from meterbook.domain.rating.compiler.scope import Execute, Scope
from meterbook.domain.rating.determinants import UNITS, unit_named_in
from meterbook.domain.rating.language import syntax
from meterbook.domain.rating.language.survey import CHOOSERS, ROUNDERS
from meterbook.domain.rating.language.syntax import Expression, Reference, literal_number
from meterbook.domain.rating.runtime.revenue import EntryKind, RevenueEntry
from meterbook.domain.rating.runtime.run import Run
from meterbook.domain.rating.runtime.values import EMPTY, Cell, RunError, to_number, to_text
from meterbook.domain.values.number import ZERO

EvaluateNumber = Callable[[Run], Decimal]
Limits = Callable[[Run], list[Decimal]]
_LINE_STEPS = 20


def all_statement(scope: Scope, node: syntax.All) -> Execute:
    quantity, unit = required(scope, node.quantity, "charge for"), _unit(scope, node.quantity)
    price, put = required(scope, node.price, "charge at"), _putter(node.into)
    rounds = scope.rounds_lines

    def execute(run: Run) -> None:
        run.spend(_LINE_STEPS)
        used = quantity(run)
        measure, rate = unit(run), price(run)
        amount = run.charges.printed(used * rate) if rounds else used * rate
        entry = RevenueEntry(EntryKind.CHARGE, node.into.key, amount, run.line, run.sources_read())
        entry.quantity, entry.unit, entry.rate = used, measure, rate
        put(run, run.charges.add(entry))

    return execute


def block(scope: Scope, node: syntax.Block) -> Execute:
    quantity, unit = required(scope, node.quantity, "charge for"), _unit(scope, node.quantity)
    limits, put_total, total = _limits(scope, node), _putter(node.total), node.total.key
    tiers = [
        (tier, required(scope, tier.price, "charge at"), _putter(tier.into) if tier.into else None)
        for tier in node.tiers
    ]
    rounds = scope.rounds_lines

    def execute(run: Run) -> None:
        run.spend(_LINE_STEPS * len(tiers))
        used = quantity(run)
        measure = unit(run)
        # The first block has no floor, so that it takes a negative quantity as ALL would.
        reached = [min(used, limit) for limit in limits(run)]
        sizes = [upper - lower for lower, upper in pairwise([ZERO, *reached, used])]
        shared, parts = run.sources, []
        for number, ((tier, price, put), size) in enumerate(zip(tiers, sizes, strict=True), 1):
            run.line, run.sources = tier.line, dict(shared)
            rate = price(run)
            key = tier.into.key if tier.into else total
            amount = run.charges.printed(size * rate) if rounds else size * rate
            entry = RevenueEntry(EntryKind.CHARGE, key, amount, tier.line, run.sources_read())
            entry.quantity, entry.unit, entry.rate = size, measure, rate
            entry.suffix = f", block {number}" if key == total and len(tiers) > 1 else ""
            parts.append(run.charges.add(entry, total))
            if put:
                put(run, entry)
        run.line, run.sources = node.total.line, shared
        amount = sum((part.amount for part in parts), ZERO)
        whole = RevenueEntry(
            EntryKind.BLOCKS, total, amount, run.line, run.sources_read(), tuple(parts)
        )
        put_total(run, run.charges.add(whole))

    return execute


def _putter(target: Reference) -> Callable[[Run, RevenueEntry], None]:
    write = references.writer(target, None)

    def put(run: Run, entry: RevenueEntry) -> None:
        if old := run.cells.get(target.name, EMPTY).entry:
            run.charges.replace(old, entry, builds_on_old=False)
        write(run, Cell(entry.amount, entry.sources, entry=entry))

    return put


def required(scope: Scope, node: Expression, purpose: str) -> EvaluateNumber:
    """A number that must not rest on an identifier without a value, which would bill nothing."""
    evaluate = expression(scope, node)
    needed = [(_name(one), expression(scope, one)) for one in _factors(node) if one is not node]
    name = _name(node)

    def number(run: Run) -> Decimal:
        for key, factor in needed:
            if factor(run) is None:
                raise RunError(_lacking(purpose, key))
        value = evaluate(run)
        if value is None:
            raise RunError(_lacking(purpose, name))
        return to_number(value)

    return number


def _factors(node: Expression) -> Iterator[Expression]:
    """The identifiers and cells of tables that a product multiplies, within brackets too."""
    if isinstance(node, Reference | syntax.Lookup):
        yield node
    elif isinstance(node, syntax.Product):
        for operand in node.operands:
            yield from _factors(operand)
    else:
        yield from _measured_terms(node)


def _measured_terms(node: syntax.Node) -> Iterator[Reference]:
    """Any other term may be lacking, as export is on a meter that has none."""
    if isinstance(node, Reference) and node.key in UNITS:
        yield node
    elif isinstance(node, syntax.Sum | syntax.Product) or (
        isinstance(node, syntax.Call) and node.name in (*CHOOSERS, *ROUNDERS)
    ):
        for child in syntax.children(node):
            yield from _measured_terms(child)


def _name(node: Expression) -> str:
    if isinstance(node, syntax.Lookup):
        return f"the {node.tail or 'row'} from {node.table}"
    return node.key if isinstance(node, Reference) else "the expression"


def _lacking(purpose: str, name: str) -> str:
    return f"cannot {purpose} {name}: it has no value. Test it with HASVALUE, or use NOVALUE."


def _unit(scope: Scope, node: Expression) -> Callable[[Run], str | None]:
    """A determinant's own unit, else the one in the name, else the one that its sources share."""
    keys = [reference.key for reference in syntax.references(node)]
    if not scope.survey.money.isdisjoint(keys):
        return lambda _run: None
    stated = set(filter(None, map(unit_named_in, keys)))
    named = stated.pop() if len(stated) == 1 else None
    key = node.key if isinstance(node, Reference) else ""

    def unit(run: Run) -> str | None:
        own = run.sources.get(key)
        if (own and own.unit) or named:
            return (own and own.unit) or named
        units = {source.unit for source in run.sources.values()}
        return units.pop() if len(units) == 1 else None

    return unit


def _limits(scope: Scope, node: syntax.Block) -> Limits:
    """The upper limit of every block but the last."""
    _check_shape(scope, node)
    edges = [
        (
            tier.line,
            tier.lower and required(scope, tier.lower, "start a block at"),
            tier.upper and required(scope, tier.upper, "end a block at"),
        )
        for tier in node.tiers
    ]

    def limits(run: Run) -> list[Decimal]:
        found = [ZERO]
        for run.line, lower, upper in edges:
            if lower and (start := lower(run)) != found[-1]:
                raise RunError(_gap(start, found[-1]))
            if upper:
                found.append(upper(run) + (ZERO if lower else found[-1]))
                if found[-1] < found[-2]:
                    edge, before = to_text(found[-1]), to_text(found[-2])
                    raise RunError(f"this block ends at {edge}, below its start at {before}")
        return found[1:]

    return limits


def _gap(start: Decimal, reached: Decimal) -> str:
    return (
        f"this block starts at {start:f}, but must start at {reached:f} to leave no gap or overlap"
    )


def _check_shape(scope: Scope, node: syntax.Block) -> None:
    refuse, tiers = scope.source.refuse, node.tiers
    expected = ["FIRST", *["NEXT"] * (len(tiers) - 2), "ADDITIONAL"]
    if tiers[0].keyword == "FROM":
        expected = ["FROM"] * len(tiers)
    reached: Decimal | None = ZERO
    for tier, keyword in zip(tiers, expected, strict=False):
        start, end = literal_number(tier.lower), literal_number(tier.upper)
        if tier is tiers[-1] and tier.upper:
            refuse(tier, "the last block must have no limit", "End with ADDITIONAL, or FROM alone.")
        elif tier.keyword != keyword:
            refuse(tier, f"expected {keyword} but found {tier.keyword}")
        elif tier is not tiers[-1] and not tier.upper:
            refuse(tier, "only the last block may have no limit", "Add TO and its limit.")
        elif start is not None and reached is not None and start != reached:
            refuse(tier, _gap(start, reached))
        elif end is not None and end < (start or ZERO):
            refuse(tier, "this block ends below its start")
        reached = end
