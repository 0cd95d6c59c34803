"""The syntax tree. Sums and products are flat, so that only brackets and statements nest."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal


@dataclass(eq=False, repr=False)
class Node:
    line: int
    column: int


class Expression(Node):
    pass


class Statement(Node):
    pass


Body = tuple[Statement, ...]


@dataclass(eq=False, repr=False)
class Constant(Expression):
    value: Decimal | str


@dataclass(eq=False, repr=False)
class Quoted(Expression):
    """What stands in single quotes: a date, a time or a 'recorder,channel'."""

    text: str


@dataclass(eq=False, repr=False)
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


@dataclass(eq=False, repr=False)
class Call(Expression):
    name: str
    arguments: tuple[Expression, ...]


@dataclass(eq=False, repr=False)
class Lookup(Expression):
    """FACTOR[code].VAL, or TABLE[key].COLUMN."""

    table: str
    key: Expression
    tail: str | None


@dataclass(eq=False, repr=False)
class Member(Expression):
    """OBJECT->NAME(arguments). A chain of them is flat."""

    subject: Reference
    steps: tuple[Call, ...]


@dataclass(eq=False, repr=False)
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


@dataclass(eq=False, repr=False)
class Assignment(Statement):
    target: Reference
    value: Expression
    positive: bool


@dataclass(eq=False, repr=False)
class Branch(Statement):
    condition: Expression
    then: Body
    otherwise: Body


@dataclass(eq=False, repr=False)
class Case(Node):
    choices: tuple[Expression, ...]
    body: Body


@dataclass(eq=False, repr=False)
class Select(Statement):
    subject: Expression
    cases: tuple[Case, ...]
    otherwise: Body


@dataclass(eq=False, repr=False)
class Word(Node):
    text: str


@dataclass(eq=False, repr=False)
class Loop(Statement):
    variable: Reference
    preposition: Word
    kind: Word
    over: tuple[Expression, ...]
    body: Body


@dataclass(eq=False, repr=False)
class NoValue(Statement):
    subject: Reference
    body: Body


@dataclass(eq=False, repr=False)
class Jump(Statement):
    keyword: str


@dataclass(eq=False, repr=False)
class Message(Statement):
    keyword: str
    text: Expression


@dataclass(eq=False, repr=False)
class All(Statement):
    quantity: Expression
    price: Expression
    into: Reference


@dataclass(eq=False, repr=False)
class Tier(Node):
    """One block. After FIRST or NEXT, `upper` is its size."""

    keyword: str
    lower: Expression | None
    upper: Expression | None
    price: Expression
    into: Reference | None


@dataclass(eq=False, repr=False)
class Block(Statement):
    quantity: Expression
    tiers: tuple[Tier, ...]
    total: Reference


@dataclass(eq=False, repr=False)
class Listing(Statement):
    """A keyword and the identifiers that it acts on, such as CLEAR A, B."""

    keyword: str
    references: tuple[Reference, ...]


@dataclass(eq=False, repr=False)
class Label(Statement):
    """LABEL, REVENUE or DETERMINANT."""

    keyword: str
    subject: Reference
    text: str | None
    is_total: bool = False
    periods: Decimal | None = None


@dataclass(eq=False, repr=False)
class Report(Statement):
    subject: Reference
    title: Expression | None


@dataclass(eq=False, repr=False)
class Save(Statement):
    subject: Expression
    name: Expression | None


@dataclass(eq=False, repr=False)
class Store(Statement):
    """SAVE ... TO, and DELETE ... FROM."""

    keyword: str
    subject: Expression
    destination: Word
    names: tuple[Expression, ...]
    section: Expression | None = None
    file: Expression | None = None


@dataclass(eq=False, repr=False)
class Act(Statement):
    """A POST, a PROCESS or CANCEL_TRAN, and the stem that holds its particulars."""

    keyword: str
    subject: Reference


@dataclass(eq=False, repr=False)
class Include(Statement):
    """INCLUDE or CALL. For the contract, `name` is that of a section, if there is one."""

    keyword: str
    name: Expression | None


@dataclass(eq=False, repr=False)
class Section(Statement):
    name: str
    body: Body


@dataclass(eq=False, repr=False)
class MemberStatement(Statement):
    """Calls a method of an object, or sets a property."""

    member: Member
    value: Expression | None


@dataclass(eq=False, repr=False)
class Clause(Node):
    """A word and its text. The place is the text's."""

    word: Word
    text: str


@dataclass(eq=False, repr=False)
class Declaration(Statement):
    clauses: tuple[Clause, ...]


@dataclass(eq=False, repr=False)
class Identifiers(Statement):
    references: tuple[Reference, ...]


@dataclass(eq=False, repr=False)
class Options(Statement):
    option: str


@dataclass(eq=False, repr=False)
class XmlElement(Statement):
    name: Word
    clauses: tuple[Clause, ...]

    def clause(self, word: str) -> Clause | None:
        return next((each for each in self.clauses if each.word.text == word), None)


@dataclass(eq=False, repr=False)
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
