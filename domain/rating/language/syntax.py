"""The syntax tree. Sums and products are flat, so that only brackets and statements nest."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import dataclass_transform


@dataclass_transform(eq_default=False)
class _Dataclass:
    """Each subclass is a dataclass, whose instances are told apart by identity."""

    def __init_subclass__(cls) -> None:
        dataclass(eq=False, repr=False)(cls)


class Node(_Dataclass):
    line: int
    column: int


class Expression(Node):
    pass


class Statement(Node):
    pass


Body = tuple[Statement, ...]


class Constant(Expression):
    value: Decimal | str


class Quoted(Expression):
    """What stands in single quotes: a date, a time or a 'recorder,channel'."""

    text: str


class Reference(Expression):
    """NAME, STEM.TAIL, #ARRAY[index], #ARRAY[index].TAIL or the whole #ARRAY[]."""

    name: str
    tail: str | None = None
    index: Expression | None = None

    @property
    def key(self) -> str:
        return f"{self.name}.{self.tail}" if self.tail else self.name

    @property
    def is_plain(self) -> bool:
        return self.tail is None and not self.name.startswith("#")

    @property
    def is_whole_array(self) -> bool:
        return self.index is None and self.name.startswith("#")


class Call(Expression):
    name: str
    arguments: tuple[Expression, ...]


class Lookup(Expression):
    """FACTOR[code].VAL, or TABLE[key].COLUMN."""

    table: str
    key: Expression
    tail: str | None


class Member(Expression):
    """OBJECT->NAME(arguments). A chain of them is flat."""

    subject: Reference
    steps: tuple[Call, ...]


class Chain(Expression):
    """Operands of one precedence. `operators[i]` stands between operand i and the next."""

    operands: tuple[Expression, ...]
    operators: tuple[str, ...]

    def signed(self) -> Iterator[tuple[bool, Expression]]:
        """Each operand, and whether it is added or multiplied, not subtracted or divided by."""
        return zip((True, *(sign in "+*" for sign in self.operators)), self.operands, strict=True)


class Sum(Chain):
    pass


class Product(Chain):
    pass


class Comparison(Chain):
    pass


class Logic(Chain):
    pass


class Assignment(Statement):
    target: Reference
    value: Expression
    positive: bool


class Branch(Statement):
    condition: Expression
    then: Body
    otherwise: Body


class Case(Node):
    choices: tuple[Expression, ...]
    body: Body


class Select(Statement):
    subject: Expression
    cases: tuple[Case, ...]
    otherwise: Body


class Word(Node):
    text: str


class Loop(Statement):
    variable: Reference
    preposition: Word
    kind: Word
    over: tuple[Expression, ...]
    body: Body


class NoValue(Statement):
    subject: Reference
    body: Body


class Jump(Statement):
    keyword: str


class Message(Statement):
    keyword: str
    text: Expression


class All(Statement):
    quantity: Expression
    price: Expression
    into: Reference


class Tier(Node):
    """One block. After FIRST or NEXT, `upper` is its size."""

    keyword: str
    lower: Expression | None
    upper: Expression | None
    price: Expression
    into: Reference | None


class Block(Statement):
    quantity: Expression
    tiers: tuple[Tier, ...]
    total: Reference


class Listing(Statement):
    """A keyword and the identifiers that it acts on, such as CLEAR A, B."""

    keyword: str
    references: tuple[Reference, ...]


class Label(Statement):
    """LABEL, REVENUE or DETERMINANT."""

    keyword: str
    subject: Reference
    text: str | None
    is_total: bool = False
    periods: Decimal | None = None


class Report(Statement):
    subject: Reference
    title: Expression | None


class Save(Statement):
    subject: Expression
    name: Expression | None


class Store(Statement):
    """SAVE ... TO, and DELETE ... FROM."""

    keyword: str
    subject: Expression
    destination: Word
    names: tuple[Expression, ...]
    section: Expression | None = None
    file: Expression | None = None


class Act(Statement):
    """A POST, a PROCESS or CANCEL_TRAN, and the stem that holds its particulars."""

    keyword: str
    subject: Reference


class Include(Statement):
    """INCLUDE or CALL. For the contract, `name` is that of a section, if there is one."""

    keyword: str
    name: Expression | None


class Section(Statement):
    name: str
    body: Body


class MemberStatement(Statement):
    """Calls a method of an object, or sets a property."""

    member: Member
    value: Expression | None


class Clause(Node):
    """A word and its text. The place is the text's."""

    word: Word
    text: str


class Declaration(Statement):
    clauses: tuple[Clause, ...]


class LineDeclaration(Statement):
    """It says something of lines. The identifiers after ON are named, and not read."""

    name: str
    on: tuple[Word, ...]


class Tax(LineDeclaration):
    percent: Expression
    is_included: bool


class InvoiceSection(LineDeclaration):
    pass


class Identifiers(Statement):
    references: tuple[Reference, ...]


class Options(Statement):
    option: str


class XmlElement(Statement):
    name: Word
    clauses: tuple[Clause, ...]

    def clause(self, word: str) -> Clause | None:
        return next((each for each in self.clauses if each.word.text == word), None)


class XmlOperation(Statement):
    operation: Word
    subjects: tuple[Reference, ...]


def children(node: Node) -> Iterator[Node]:
    for field in vars(node).values():
        if isinstance(field, Node):
            yield field
        elif isinstance(field, tuple):
            yield from (item for item in field if isinstance(item, Node))


def walk(*roots: Node) -> Iterator[Node]:
    """Each node and all that it holds, in the order of the text."""
    waiting = list(reversed(roots))
    while waiting:
        node = waiting.pop()
        yield node
        waiting.extend(reversed(list(children(node))))


def references(*roots: Node) -> Iterator[Reference]:
    return (node for node in walk(*roots) if isinstance(node, Reference))


def literal_number(node: Expression | None) -> Decimal | None:
    return node.value if isinstance(node, Constant) and isinstance(node.value, Decimal) else None


def literal_text(node: Expression | None) -> str | None:
    return node.value if isinstance(node, Constant) and isinstance(node.value, str) else None
