"""Builds a node as the parser finishes each rule of the grammar."""

import re
from decimal import Decimal
from typing import Any

from lark import Token

from meterbook.domain.rating.language import syntax
from meterbook.domain.rating.language.source import printable
from meterbook.domain.rating.language.syntax import Body, Expression, Node, Reference
from meterbook.domain.rating.language.tokens import plain_signs

Parts = list[Any]
_RANGES = ("DATES", "DAYS", "HOURS")
_BARE_DATE = re.compile(r"(0[1-9]|1[0-2])/(0[1-9]|[12][0-9]|3[01])/(19|20)[0-9]{2}")


def _at(part: Token | Node) -> tuple[int, int]:
    return part.line or 1, part.column or 1


def _reference(name: Token) -> Reference:
    return Reference(*_at(name), str(name))


def _word(name: Token) -> syntax.Word:
    return syntax.Word(*_at(name), name.upper())


def _unquoted(string: Token | None) -> str | None:
    return None if string is None else string[1:-1]


def _text(name_or_string: Token) -> str:
    return str(name_or_string) if name_or_string.type == "NAME" else name_or_string[1:-1]


def _heading(string: Token) -> str:
    return printable(string[1:-1]).strip()


def _clause(word: Token, string: Token) -> syntax.Clause:
    text = plain_signs(string[1:-1]) if word.upper() in _RANGES else string[1:-1]
    return syntax.Clause(*_at(string), _word(word), text)


def _chain(kind: type[syntax.Chain], parts: Parts) -> Expression:
    return kind(*_at(parts[0]), tuple(parts[::2]), tuple(map(str, parts[1::2])))


def _bare_date(parts: Parts) -> str | None:
    """A date without its quotes, such as 03/01/1999, which would otherwise be two divisions."""
    numbers, (line, column) = parts[::2], _at(parts[0])
    if parts[1::2] != ["/", "/"] or [_at(each) for each in numbers] != [
        (line, column + offset) for offset in (0, 3, 6)
    ]:
        return None
    text = "/".join(str(syntax.literal_number(each)).zfill(2) for each in numbers)
    return text if _BARE_DATE.fullmatch(text) else None


class Builder:
    """A method for each rule, by the rule's name."""

    def body(self, parts: Parts) -> tuple[Any, ...]:
        return tuple(parts)

    cases = expressions = price = body

    def assignment(self, parts: Parts) -> Node:
        target, sign, value = parts
        return syntax.Assignment(*_at(target), target, value, sign == "=+")

    def branch(self, parts: Parts) -> Node:
        condition, then, otherwise = parts
        return syntax.Branch(*_at(condition), condition, then, otherwise or ())

    def select(self, parts: Parts) -> Node:
        subject, cases, otherwise = parts
        return syntax.Select(*_at(subject), subject, cases, otherwise or ())

    def case(self, parts: Parts) -> Node:
        return syntax.Case(*_at(parts[0][0]), *parts)

    def loop(self, parts: Parts) -> Node:
        variable, preposition, kind, over, body = parts
        return syntax.Loop(
            *_at(variable), _reference(variable), _word(preposition), _word(kind), over, body
        )

    def no_value(self, parts: Parts) -> Node:
        body: Body = parts[1]
        return syntax.NoValue(*_at(parts[0]), parts[0], body)

    def jump(self, parts: Parts) -> Node:
        return syntax.Jump(*_at(parts[0]), str(parts[0]))

    def message(self, parts: Parts) -> Node:
        return syntax.Message(*_at(parts[0]), str(parts[0]), parts[1])

    def all(self, parts: Parts) -> Node:
        quantity, price, into = parts
        return syntax.All(*_at(quantity), quantity, price, _reference(into))

    def block(self, parts: Parts) -> Node:
        quantity, *tiers, total = parts
        return syntax.Block(*_at(quantity), quantity, tuple(tiers), _reference(total))

    def bounded_tier(self, parts: Parts) -> Node:
        keyword, lower, upper, (price, into) = parts
        return syntax.Tier(
            *_at(keyword), str(keyword), lower, upper, price, into and _reference(into)
        )

    def sized_tier(self, parts: Parts) -> Node:
        return self.bounded_tier([parts[0], None, *parts[1:]])

    def last_tier(self, parts: Parts) -> Node:
        return self.bounded_tier([parts[0], None, None, parts[1]])

    def listing(self, parts: Parts) -> Node:
        return syntax.Listing(*_at(parts[0]), str(parts[0]), tuple(parts[1:]))

    def revenue(self, parts: Parts, is_total: bool = False) -> Node:
        name, text = parts
        return syntax.Label(*_at(name), "REVENUE", _reference(name), _unquoted(text), is_total)

    def total(self, parts: Parts) -> Node:
        return self.revenue(parts, is_total=True)

    def determinant(self, parts: Parts) -> Node:
        name, count, text = parts
        periods = None if count is None else Decimal(count.lstrip("$"))
        return syntax.Label(
            *_at(name), "DETERMINANT", _reference(name), _unquoted(text), periods=periods
        )

    def label(self, parts: Parts) -> Node:
        return syntax.Label(*_at(parts[0]), "LABEL", parts[0], _unquoted(parts[1]))

    def report(self, parts: Parts) -> Node:
        return syntax.Report(*_at(parts[0]), *parts)

    def save(self, parts: Parts) -> Node:
        keyword, subject, name = parts
        if keyword != "SAVE":
            return syntax.Store(*_at(subject), str(keyword), subject, _word(keyword), ())
        return syntax.Save(*_at(subject), subject, name)

    def store(self, parts: Parts) -> Node:
        keyword, subject, destination, name, quoted, section, file = parts
        names = (*filter(None, [name]), *(self.quoted([each]) for each in [quoted] if each))
        return syntax.Store(
            *_at(subject), str(keyword), subject, _word(destination), names, section, file
        )

    def delete(self, parts: Parts) -> Node:
        subject, _, destination, name = parts
        return syntax.Store(*_at(subject), "DELETE", subject, _word(destination), (name,))

    def act(self, parts: Parts) -> Node:
        return syntax.Act(*_at(parts[0]), str(parts[0]), parts[1])

    def include(self, parts: Parts) -> Node:
        return syntax.Include(*_at(parts[0]), parts[0].type, parts[1] if parts[1:] else None)

    def section(self, parts: Parts) -> Node:
        name, body = parts
        return syntax.Section(*_at(name), _text(name).upper(), body)

    def member_statement(self, parts: Parts) -> Node:
        return syntax.MemberStatement(*_at(parts[0]), parts[0], parts[2])

    def member(self, parts: Parts) -> Node:
        subject, name, arguments = parts
        step = syntax.Call(*_at(name), name[2:].strip(), arguments or ())
        if isinstance(subject, syntax.Member):
            return syntax.Member(*_at(subject), subject.subject, (*subject.steps, step))
        return syntax.Member(*_at(subject), subject, (step,))

    def lookup(self, parts: Parts) -> Node:
        table, key, tail = parts
        return syntax.Lookup(*_at(table), table.upper(), key, tail and tail[1:].upper())

    def declaration(self, parts: Parts) -> Node:
        clauses = map(_clause, parts[::2], parts[1::2])
        return syntax.Declaration(*_at(parts[0]), tuple(clauses))

    def tax(self, parts: Parts) -> Node:
        name, percent, on, included = parts
        return syntax.Tax(*_at(name), _heading(name), on or (), percent, included is not None)

    def invoice_section(self, parts: Parts) -> Node:
        name, on = parts
        return syntax.InvoiceSection(*_at(name), _heading(name), on)

    def names(self, parts: Parts) -> tuple[syntax.Word, ...]:
        return tuple(syntax.Word(*_at(name), str(name)) for name in parts)

    def identifiers(self, parts: Parts) -> Node:
        return syntax.Identifiers(*_at(parts[0]), tuple(parts))

    def options(self, parts: Parts) -> Node:
        option = parts[1] or parts[0]
        return syntax.Options(*_at(option), option.split()[-1].upper())

    def xml_element(self, parts: Parts) -> Node:
        name, pairs = parts[0], zip(parts[1::2], parts[2::2], strict=True)
        clauses = (syntax.Clause(*_at(text), _word(word), _text(text)) for word, text in pairs)
        return syntax.XmlElement(*_at(name), syntax.Word(*_at(name), str(name)), tuple(clauses))

    def xml_operation(self, parts: Parts) -> Node:
        operation = syntax.Word(*_at(parts[0]), _text(parts[0]).upper())
        return syntax.XmlOperation(*_at(operation), operation, tuple(parts[1:]))

    def expression(self, parts: Parts) -> Node:
        return syntax.Logic(*_at(parts[0]), tuple(parts), ("OR",) * (len(parts) - 1))

    def conjunction(self, parts: Parts) -> Node:
        return syntax.Logic(*_at(parts[0]), tuple(parts), ("AND",) * (len(parts) - 1))

    def comparison(self, parts: Parts) -> Node:
        return _chain(syntax.Comparison, parts)

    def sum(self, parts: Parts) -> Node:
        return _chain(syntax.Sum, parts)

    def product(self, parts: Parts) -> Node:
        if date := _bare_date(parts):
            return syntax.Quoted(*_at(parts[0]), date)
        return _chain(syntax.Product, parts)

    def signed(self, parts: Parts) -> Node:
        sign, operand = parts
        number = syntax.literal_number(operand)
        if number is not None:
            return syntax.Constant(*_at(sign), number.copy_negate() if sign == "-" else number)
        if sign == "+":
            return operand  # type: ignore[no-any-return]
        return _chain(syntax.Product, [syntax.Constant(*_at(sign), Decimal(-1)), "*", operand])

    def number(self, parts: Parts) -> Node:
        return syntax.Constant(*_at(parts[0]), Decimal(parts[0].lstrip("$")))

    def text(self, parts: Parts) -> Node:
        return syntax.Constant(*_at(parts[0]), parts[0][1:-1])

    def quoted(self, parts: Parts) -> Expression:
        return syntax.Quoted(*_at(parts[0]), parts[0][1:-1])

    def call(self, parts: Parts) -> Node:
        return syntax.Call(*_at(parts[0]), parts[0].upper(), parts[1] or ())

    def name(self, parts: Parts) -> Node:
        name, tail = parts
        return Reference(*_at(name), str(name), tail and tail[1:])

    def element(self, parts: Parts) -> Node:
        name, index, tail = parts
        return Reference(*_at(name), str(name), tail and tail[1:], index)
