"""What can be told of a form's identifiers before it runs.

Whether an identifier is a price is settled here and not during a run, because a summer price is
no charge in winter either, when nothing uses it.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from meterbook.domain.rating.determinants import LENGTHS, TOTAL, USUAL, unit_named_in
from meterbook.domain.rating.language import syntax
from meterbook.domain.rating.language.syntax import (
    Body,
    Call,
    Chain,
    Expression,
    Node,
    Product,
    Reference,
    Sum,
    references,
    walk,
)
from meterbook.domain.rating.language.xml_layout import elements_of

CHOOSERS = ("MAX", "MIN")
ROUNDERS = ("ROUND", "ROUNDINT", "ROUND2VALUE", "CEIL", "FLOOR")
_RATIOS = ("POWERFACTOR", "COMPLF", "HASVALUE", "HISTCOUNT")
_PRICE_ENDINGS = ("RATE", "PRICE", "PERCENT", "PCT", "FACTOR")


class Survey:
    """Identifiers go by `Reference.key`."""

    def __init__(self, body: Body) -> None:
        self.nodes = list(walk(*body))
        self.assigned: defaultdict[str, list[Expression]] = defaultdict(list)
        self.charged: set[str] = set()
        """What ALL and BLOCK charge into."""
        self.labels = [node for node in self.nodes if isinstance(node, syntax.Label)]
        self.called = {node.name for node in self.nodes if isinstance(node, Call)}
        saves = (node.name or node.subject for node in self.nodes if isinstance(node, syntax.Save))
        self.saved = {each.key for each in saves if isinstance(each, Reference)}
        self.tails: defaultdict[str, dict[str, None]] = defaultdict(dict)
        """Each stem's components, in the order in which the form first names them."""
        self.listed: dict[str, int] = {}
        """What IDENTIFIER names, each with its place in the report."""
        self.reported: set[str] = set()
        self.charged_for: dict[tuple[str, int], str] = {}
        """By a revenue identifier and the line that charges it, the identifier of the quantity."""
        self.has_riders = any(isinstance(node, syntax.Include) for node in self.nodes)
        self.elements = elements_of(self.nodes)
        self.assigned.update({name: [] for name in self.elements})
        self._quantities: list[Expression] = []
        self._prices: list[Expression] = []
        for node in self.nodes:
            self._record(node)
        self.labels.sort(key=lambda label: self.listed.get(label.subject.key, len(self.listed)))
        self._readers: defaultdict[str, list[tuple[str, Expression]]] = defaultdict(list)
        for key, expressions in self.assigned.items():
            for expression in expressions:
                for name in {reference.key for reference in references(expression)}:
                    self._readers[name].append((key, expression))

        last = {label.subject.key: label for label in self.labels}
        self.final_labels = [each for each in last.values() if each.keyword != "REVENUE"]
        """Those that report what their identifier holds at the end."""
        self.total = next((label.subject.key for label in self.labels if label.is_total), TOTAL)
        self.determinants = USUAL | self._labelled("DETERMINANT")
        read = {node.key for node in self.nodes if isinstance(node, Reference)}
        self.revenue = {key for key in read if key[0] == "$"} | self.charged
        self.revenue |= self._labelled("REVENUE")
        self.money = _closure(self.revenue, lambda key: (k for k, _ in self._readers[key]))
        """Revenue, and whatever is worked out from it."""
        self.in_total = self.behind([self.total])
        """Whatever the total is worked out from."""
        self.sized = self._find_sized(read)
        """What grows with usage or with time: quantities and amounts, but not prices."""
        self.prices = self._find_prices()

    def _record(self, node: Node) -> None:
        if isinstance(node, Reference) and node.tail:
            self.tails[node.name][node.tail] = None
        elif isinstance(node, syntax.Assignment):
            self.assigned[node.target.key].append(node.value)
        elif isinstance(node, syntax.Loop):
            self.assigned[node.variable.key] += node.over if node.kind.text == "SET" else ()
        elif isinstance(node, syntax.Identifiers):
            for reference in node.references:
                self.listed.setdefault(reference.key, len(self.listed))
        elif isinstance(node, syntax.Report):
            self.reported.add(node.subject.key)
        elif isinstance(node, syntax.Tax):
            self._prices.append(node.percent)
        if isinstance(node, syntax.All | syntax.Block):
            self._quantities.append(node.quantity)
            if isinstance(node.quantity, Reference):
                self.charged_for |= dict.fromkeys(_charges_of(node), node.quantity.key)
        if isinstance(node, syntax.Block):
            self.charged.add(node.total.key)
        if isinstance(node, syntax.All | syntax.Tier):
            self._prices.append(node.price)
            self.charged.update([node.into.key] if node.into else ())

    def _labelled(self, keyword: str) -> set[str]:
        return {label.subject.key for label in self.labels if label.keyword == keyword}

    def _find_sized(self, read: set[str]) -> set[str]:
        self.sized = {*self.determinants, *LENGTHS, *self.charged}
        self.sized |= {key for key in read - self.revenue if _is_named_as_usage(key)}
        self.sized |= {one.key for one in self._quantities if isinstance(one, Reference)} - (
            self.revenue
        )
        # Statements mostly follow what they read, so a few passes settle it.
        for _ in range(4):
            for key, expressions in self.assigned.items():
                if key not in self.sized and any(self.degree(one) > 0 for one in expressions):
                    self.sized.add(key)
        return self.sized

    def degree(self, node: Node) -> int:
        """1 for a quantity or an amount, 0 for a price or a ratio."""
        if isinstance(node, Reference):
            return int(node.key in self.sized or node.name in self.sized)
        if isinstance(node, Product):
            return sum(self.degree(one) * (1 if up else -1) for up, one in node.signed())
        if isinstance(node, Sum):
            return max(map(self.degree, node.operands))
        if isinstance(node, Call) and node.name not in _RATIOS:
            return max(map(self.degree, node.arguments), default=0)
        return 0

    def _find_prices(self) -> set[str]:
        in_total = _closure([self.total], self._added_up_by)
        seeds = [key for price in self._prices for key in self._unsized_in(price)]
        seeds += [price.key for price in self._prices if isinstance(price, Reference)]
        for node in self.nodes:
            # Where a form states its total, a factor that the total leaves out can only be a price.
            if isinstance(node, Product) and (self.total in self.assigned or self.degree(node) > 0):
                seeds += [key for one in node.operands for key in self._unsized_in(one)]
            # Money is never multiplied by money, and here only their names tell which is the price.
            elif isinstance(node, Product) and len(factors := self.revenue_factors(node)) > 1:
                seeds += [key for key in factors if key.endswith(_PRICE_ENDINGS)]

        def feeding(key: str) -> Iterator[str]:
            for expression in () if key in in_total else self.assigned.get(key, ()):
                yield from self._unsized_in(expression)

        self_scaled = {key for key in seeds if self._only_feeds_itself(key)}
        return (
            (_closure(set(seeds) - self_scaled, feeding) & self.revenue) - in_total - self.charged
        )

    def revenue_factors(self, node: Product) -> list[str]:
        factors = (one for up, one in node.signed() if up and isinstance(one, Reference))
        return [one.key for one in factors if one.key in self.revenue]

    def is_price_at_first(self, key: str, value: Expression) -> bool:
        """As 0.3288 is in $FEE = 0.3288; $FEE = $FEE * NUMDAYS."""
        return self.degree(value) == 0 and any(
            isinstance(each, Product) and key in self.revenue_factors(each)
            for each in self.assigned.get(key, ())
            if any(one.key != key and self.degree(one) > 0 for one in references(each))
        )

    def _only_feeds_itself(self, key: str) -> bool:
        """As in $FEE = $FEE * MONTH_SHARE, where the identifier ends up as the charge."""
        readers = self._readers.get(key, ())
        return key in self.sized and bool(readers) and all(k == key for k, _ in readers)

    def _unsized_in(self, node: Node) -> Iterator[str]:
        if self.degree(node) > 0:
            return
        if isinstance(node, Reference):
            yield node.key
        elif isinstance(node, Chain | Call):
            for child in syntax.children(node):
                yield from self._unsized_in(child)

    def _added_up_by(self, key: str) -> Iterator[str]:
        scaled = key == self.total or key not in self.revenue
        for expression in self.assigned.get(key, ()):
            yield from self._terms(expression, scaled)

    def _terms(self, node: Expression, scaled: bool) -> Iterator[str]:
        """The identifiers that an expression adds up. `scaled` looks through a plain factor."""
        if isinstance(node, Reference):
            yield node.key
        elif isinstance(node, Sum | Call):
            for child in node.operands if isinstance(node, Sum) else node.arguments:
                yield from self._terms(child, scaled)
        elif isinstance(node, Product) and scaled:
            sized = [one for one in node.operands if self.degree(one) > 0]
            for factor in sized or node.operands:
                yield from self._terms(factor, scaled)

    def behind(self, keys: Iterable[str]) -> set[str]:
        """Some identifiers, and whatever they are worked out from."""
        return _closure(keys, self._read_for)

    def _read_for(self, key: str) -> Iterator[str]:
        return (reference.key for reference in references(*self.assigned.get(key, ())))


def _charges_of(node: syntax.All | syntax.Block) -> list[tuple[str, int]]:
    if isinstance(node, syntax.All):
        return [(node.into.key, node.line)]
    blocks = [(tier.into.key, tier.line) for tier in node.tiers if tier.into]
    return [*blocks, (node.total.key, node.total.line)]


def _is_named_as_usage(key: str) -> bool:
    """ONPEAK_KWH is, but neither PRICE_PER_KWH nor KWH_RATE."""
    words = key.split("_")
    return (
        "PER" not in words and not {"RATE", "PRICE"} & set(words) and bool(unit_named_in(words[-1]))
    )


def _closure(seeds: Iterable[str], neighbours: Callable[[str], Iterable[str]]) -> set[str]:
    found = set(seeds)
    waiting = list(found)
    while waiting:
        for key in neighbours(waiting.pop()):
            if key not in found:
                found.add(key)
                waiting.append(key)
    return found
