"""Cuts a form into tokens.

Names ignore case until OPTIONS says otherwise, and the quotes, dashes and signs that a word
processor puts in count as plain ones.
"""

import re
import unicodedata

from lark import Token

from meterbook.domain.rating.language.line_words import with_line_words
from meterbook.domain.rating.language.phrases import MIXED_CASE, with_phrases
from meterbook.domain.rating.language.source import Source
from meterbook.domain.rating.limits import (
    NAME_CHARACTERS_MAX,
    NUMBER_DIGITS_MAX,
    TEXT_CHARACTERS_MAX,
    TOKENS_MAX,
)

DOUBLE_QUOTES = '"\u201c\u201d\u201e'
_SINGLE_QUOTES = "'\u2018\u2019\u201a"
_INVISIBLE = "\u200b\u200e\u200f\u2060\ufeff"
_BREAKS = "\n\v\f\u2028\u2029"
"""An editor shows each as the end of a line, so each ends a comment."""
_PLAIN_SIGNS = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2212", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f", " ")
    | dict.fromkeys(_INVISIBLE, "")
    | {"\u00d7": "*", "\u00f7": "/", "\u2264": "<=", "\u2265": ">=", "\u2260": "<>"}
)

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
    rf"""(?P<space>[\s{_INVISIBLE}]+|//[^{_BREAKS}]*|/\*.*?\*/)
    |(?P<open_comment>/\*.*)
    |(?P<thousands>\$?[1-9][0-9]{{0,2}},0[0-9]{{2}}(?![0-9])(?:,[0-9]{{3}})*(?:\.[0-9]+)?)
    |(?P<NUMBER>\$?(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?![A-Za-z0-9_.]))
    |(?P<NAME>[A-Za-z][A-Za-z0-9_]*|\$[A-Za-z0-9_]++(?!\.[0-9]))
    |(?P<ARRAY>\#[A-Za-z][A-Za-z0-9_]*)
    |(?P<TAIL>\.[A-Za-z][A-Za-z0-9_]*)
    |(?P<STRING>[{DOUBLE_QUOTES}](?:[^{DOUBLE_QUOTES}\n]|"{{2}})*+[{DOUBLE_QUOTES}])
    |(?P<guillemets>\u00ab[^\u00bb\n]*\u00bb)
    |(?P<QUOTED>[{_SINGLE_QUOTES}][^{_SINGLE_QUOTES}\n]*[{_SINGLE_QUOTES}])
    |(?P<open_quote>[{DOUBLE_QUOTES}{_SINGLE_QUOTES}\u00ab][^\n]*)
    |(?P<EQUALS_PLUS>=\+)|(?P<COMPARE><=|>=|<>|[<>\u2264\u2265\u2260])|(?P<MEMBER>->\s*[A-Za-z][A-Za-z0-9_]*)
    |(?P<SIGN>[-+\u2010-\u2013\u2212])|(?P<TIMES>[*/\u00d7\u00f7])
    |(?P<punctuation>[;,()\[\]=])
    |(?P<bad_number>\$?[0-9][A-Za-z0-9_.]*)|(?P<stray>!=|.)""",
    re.VERBOSE | re.DOTALL,
)
# Among a function's arguments, a comma in an amount would make two numbers out of one.
_GROUPED_AMOUNT = re.compile(r"\$[0-9]{1,3},[0-9]+")
_HIDDEN = re.compile(f"[\u00a0\u00ad\u202f{_INVISIBLE}]")
_DATE_SIGNS = re.compile(r"[-0-9/: T]+")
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
                remedy = "Write an amount like $1200.50, or put a space after the comma."
                source.warn(tokens[-1], f"{grouped[0]!r} is read as two numbers", remedy)
            if source.tokens + len(tokens) > TOKENS_MAX:
                source.refuse(tokens[-1], f"the form has over {TOKENS_MAX:,} words and signs")
                source.stop_if_refused()
        if "\n" in text:
            line += text.count("\n")
            line_start = match.start() + text.rindex("\n") + 1
    source.tokens += len(tokens)
    return with_line_words(with_phrases(tokens))


def _names_a_node(before: list[Token]) -> bool:
    """The word after the NODENAME of an XML_ELEMENT keeps its case, and may be a reserved one."""
    if not before or before[-1].upper() != "NODENAME":
        return False
    return any(each.upper() == "XML_ELEMENT" for each in (*before[-3:-2], *before[-5:-4]))


def plain_signs(text: str) -> str:
    """With the dashes and spaces of a keyboard."""
    return text.translate(_PLAIN_SIGNS)


def _plainly_typed(source: Source, token: Token) -> Token:
    if token.type in ("SIGN", "TIMES", "COMPARE"):
        return token.update(value=plain_signs(token))
    if token.type == "guillemets":
        # French typography sets the quotes off with no-break spaces.
        text = token[1:-1].strip("\u00a0\u202f").replace('"', '""')
        token = token.update("STRING", f'"{text}"')
    if token.type == "QUOTED" and _DATE_SIGNS.fullmatch(text := plain_signs(token[1:-1])):
        return token.update(value=f"'{text}'")
    if token.type in ("STRING", "QUOTED") and (hidden := _HIDDEN.search(token)):
        cause = f"this text holds a {unicodedata.name(hidden[0]).lower()}"
        source.warn(token, cause, "Type it again if it is to match a name.")
    return token


def _token(source: Source, kind: str, text: str, line: int, column: int) -> Token:
    token = Token(kind, text, line=line, column=column)
    if not text.isascii():
        token = _plainly_typed(source, token)
        kind, text = token.type, str(token)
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
