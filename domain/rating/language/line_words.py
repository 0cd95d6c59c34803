"""The words of TAX and SECTION ... ON. They are keywords only where no identifier could be."""

from lark import Token

_BEFORE_A_STATEMENT = ("_SEMICOLON", "_THEN", "_ELSE", "_OTHERWISE")
_ENDS_A_VALUE = ("NAME", "TAIL", "MEMBER", "NUMBER", "STRING", "QUOTED", "_CLOSE", "_CLOSE_INDEX")
_CLAUSES = {"PERCENT": "_PERCENT", "ON": "_ON", "INCLUDED": "INCLUDED"}


def with_line_words(tokens: list[Token]) -> list[Token]:
    is_within = False
    for index, token in enumerate(tokens):
        kind, word = None, token.upper()
        if token.type == "_SEMICOLON":
            is_within = False
        elif is_within and token.type == "NAME" and tokens[index - 1].type in _ENDS_A_VALUE:
            kind = _CLAUSES.get(word)
        elif word == "TAX" and _opens_a_tax(tokens, index):
            kind, is_within = "_TAX", True
        elif token.type == "_SECTION" and _names_lines(tokens[index + 1 : index + 4]):
            kind, is_within = "_INVOICE_SECTION", True
        if kind:
            tokens[index] = token.update(kind)
    return tokens


def _opens_a_tax(tokens: list[Token], index: int) -> bool:
    """Not so in REVENUE TAX "Sales tax", which labels an identifier."""
    after = tokens[index + 1 : index + 3]
    if len(after) < 2 or after[0].type != "STRING":
        return False
    is_first = index == 0 or tokens[index - 1].type in _BEFORE_A_STATEMENT
    return is_first or after[1].upper() == "PERCENT"


def _names_lines(after: list[Token]) -> bool:
    """Not so in SECTION "FEES" ON = 1, where a section of statements begins by setting ON."""
    return [each.type for each in after] == ["STRING", "NAME", "NAME"] and after[1].upper() == "ON"
