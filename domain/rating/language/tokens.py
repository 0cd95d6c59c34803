"""Cuts a form into tokens.

Names ignore case until OPTIONS says otherwise, and typographic quotes count as plain ones.
"""

import re

from lark import Token

from meterbook.domain.rating.language.phrases import MIXED_CASE, with_phrases
from meterbook.domain.rating.language.source import Source
from meterbook.domain.rating.limits import (
    NAME_CHARACTERS_MAX,
    NUMBER_DIGITS_MAX,
    TEXT_CHARACTERS_MAX,
    TOKENS_MAX,
)

DOUBLE_QUOTES = '"\u201c\u201d\u201e'
_SINGLE_QUOTES = "'\u2018\u2019"

_KEPT = "ABORT ADDITIONAL CLEAR DONE FIRST FROM IGNORE LEAVE NEXT SAVE UNBILLED WARN"
_DROPPED = (
    "ALL AND AS BLOCK CHARGE DETERMINANT EACH ELSE END FOR IF INTO NOVALUE OR OTHERWISE REPORT "
    "REVENUE SELECT THEN TO TOTAL WHEN"
)
KEYWORDS = {word: word for word in _KEPT.split()} | {word: f"_{word}" for word in _DROPPED.split()}
PUNCTUATION = {
    ";": "_SEMICOLON",
    ",": "_COMMA",
    "(": "_OPEN",
    ")": "_CLOSE",
    "[": "_OPEN_INDEX",
    "]": "_CLOSE_INDEX",
    "=": "EQUALS",
}

_TOKEN = re.compile(
    rf"""(?P<space>\s+|//[^\n]*|/\*.*?\*/)
    |(?P<open_comment>/\*.*)
    |(?P<thousands>\$?[1-9][0-9]{{0,2}},0[0-9]{{2}}(?![0-9])(?:,[0-9]{{3}})*(?:\.[0-9]+)?)
    |(?P<NUMBER>\$?(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?![A-Za-z0-9_.]))
    |(?P<NAME>[A-Za-z][A-Za-z0-9_]*|\$[A-Za-z0-9_]++(?!\.[0-9]))
    |(?P<ARRAY>\#[A-Za-z][A-Za-z0-9_]*)
    |(?P<TAIL>\.[A-Za-z][A-Za-z0-9_]*)
    |(?P<STRING>[{DOUBLE_QUOTES}](?:[^{DOUBLE_QUOTES}\n]|"{{2}})*+[{DOUBLE_QUOTES}])
    |(?P<QUOTED>[{_SINGLE_QUOTES}][^{_SINGLE_QUOTES}\n]*[{_SINGLE_QUOTES}])
    |(?P<open_quote>[{DOUBLE_QUOTES}{_SINGLE_QUOTES}][^\n]*)
    |(?P<EQUALS_PLUS>=\+)|(?P<COMPARE><=|>=|<>|<|>)|(?P<MEMBER>->\s*[A-Za-z][A-Za-z0-9_]*)
    |(?P<SIGN>[-+])|(?P<TIMES>[*/])|(?P<punctuation>[;,()\[\]=])
    |(?P<bad_number>\$?[0-9][A-Za-z0-9_.]*)|(?P<stray>!=|.)""",
    re.VERBOSE | re.DOTALL,
)
# Among a function's arguments, a thousands separator would make two numbers out of one.
_GROUPED_AMOUNT = re.compile(r"\$[1-9][0-9]{0,2},[0-9]{3}(?![0-9])")
_WITHOUT_COMMA = "Leave the comma out, or put a space after it if these are two numbers."
_FAULTS = {
    "thousands": ("{!r} has a thousands separator", _WITHOUT_COMMA),
    "open_comment": ("this comment never ends", "Close it with */."),
    "open_quote": ("this quote is not closed on its line", ""),
    "bad_number": ("{!r} is not a number", "Write digits and at most one point, as in 1200.50."),
    "stray": ("{!r} has no meaning here", "Operators are + - * / = <> < <= > >= AND OR."),
}
_IDENTIFIERS = ("NAME", "ARRAY", "TAIL")
_LENGTHS_MAX = {
    "NAME": NAME_CHARACTERS_MAX,
    "ARRAY": NAME_CHARACTERS_MAX,
    "TAIL": NAME_CHARACTERS_MAX,
    "MEMBER": NAME_CHARACTERS_MAX,
    "NUMBER": NUMBER_DIGITS_MAX + 2,
    "STRING": TEXT_CHARACTERS_MAX,
    "QUOTED": TEXT_CHARACTERS_MAX,
}


def tokenize(source: Source) -> list[Token]:
    """Every token of a form. Text that is no token becomes a fault and a BROKEN token."""
    tokens: list[Token] = []
    line, line_start = source.first_line, 0
    keeps_case = False
    for match in _TOKEN.finditer(source.text):
        kind, text = match.lastgroup or "", match[0]
        if kind != "space":
            token = _token(source, kind, text, line, match.start() - line_start + 1)
            if kind == "NAME" and token.type != "BROKEN" and _names_a_node(tokens):
                token = token.update("STRING", f'"{text}"')
            elif token == MIXED_CASE and tokens and tokens[-1].upper() in ("OPTIONS", "IDENTIFIER"):
                keeps_case = True
            elif keeps_case and token.type in _IDENTIFIERS:
                token = token.update(value=text)
            tokens.append(token)
            if kind == "NUMBER" and (grouped := _GROUPED_AMOUNT.match(source.text, match.start())):
                source.warn(tokens[-1], f"{grouped[0]!r} is read as two numbers", _WITHOUT_COMMA)
            if source.tokens + len(tokens) > TOKENS_MAX:
                source.refuse(tokens[-1], f"the form has over {TOKENS_MAX:,} words and signs")
                source.stop_if_refused()
        if "\n" in text:
            line += text.count("\n")
            line_start = match.start() + text.rindex("\n") + 1
    source.tokens += len(tokens)
    return with_phrases(tokens)


def _names_a_node(before: list[Token]) -> bool:
    """The word after the NODENAME of an XML_ELEMENT keeps its case, and may be a reserved one."""
    if not before or before[-1].upper() != "NODENAME":
        return False
    return any(each.upper() == "XML_ELEMENT" for each in (*before[-3:-2], *before[-5:-4]))


def _token(source: Source, kind: str, text: str, line: int, column: int) -> Token:
    token = Token(kind, text, line=line, column=column)
    if kind in _FAULTS:
        cause, remedy = _FAULTS[kind]
        source.refuse(token, cause.format(text[:40]), remedy)
        return token.update("BROKEN")
    if len(text) > _LENGTHS_MAX.get(kind, 2):
        source.refuse(token, f"{text[:20]}... is longer than {_LENGTHS_MAX[kind]:,} characters")
        return token.update("BROKEN")
    if kind == "STRING":
        return token.update(value=text[0] + text[1:-1].replace('""', '"') + text[-1])
    if kind in _IDENTIFIERS:
        return token.update(KEYWORDS.get(text.upper(), kind), text.upper())
    return token.update(PUNCTUATION[text]) if kind == "punctuation" else token
