"""Parses a form. After a mistake it picks up at the next statement, to find the rest."""

from functools import cache
from importlib.resources import files
from typing import Any

from lark import Lark, Token, UnexpectedToken
from lark.lexer import Lexer

from meterbook.domain.rating.language.builder import Builder
from meterbook.domain.rating.language.phrases import PHRASES
from meterbook.domain.rating.language.source import Source, did_you_mean
from meterbook.domain.rating.language.syntax import Body, Node
from meterbook.domain.rating.language.tokens import KEYWORDS, PUNCTUATION, tokenize
from meterbook.domain.rating.limits import PARSER_DEPTH_MAX, SOURCE_CHARACTERS_MAX

_END = "$END"
_CLOSERS = ("_END", "_ELSE", "_WHEN", "_OTHERWISE", "_END_SECTION", _END)
_OPERATORS = {"SIGN", "TIMES", "COMPARE", "_AND", "_OR", "TAIL", "EQUALS_PLUS", "MEMBER"}
_SPELLINGS = (
    {kind: word for word, kind in KEYWORDS.items()}
    | {"_LABEL": "LABEL", "_SECTION": "SECTION", "_END_SECTION": "END SECTION", "_FILE": "FILE"}
    | {"_PERCENT": "PERCENT", "_ON": "ON", "INCLUDED": "INCLUDED"}
    | {kind: f"'{sign}'" for sign, kind in PUNCTUATION.items()}
    | {"NAME": "an identifier", "STRING": "text in double quotes", "NUMBER": "a number"}
)


class _NoLexer(Lexer):
    """Tokens are fed to the parser one by one."""

    def __init__(self, configuration: object) -> None:
        pass

    def lex(self, *states: Any) -> Any:
        return iter(())


@cache
def _grammar() -> Lark:
    text = files("meterbook.domain.rating.language").joinpath("grammar.lark").read_text("utf-8")
    return Lark(text, parser="lalr", lexer=_NoLexer, start="body", transformer=Builder())


def parse(source: Source) -> Body:
    """The form's statements. Raise InputError with every fault of syntax."""
    start = Node(source.first_line, 1)
    if len(source.text) > SOURCE_CHARACTERS_MAX:
        source.refuse(start, f"the form is longer than {SOURCE_CHARACTERS_MAX:,} characters")
        source.stop_if_refused()
    tokens = tokenize(source)
    if not tokens:
        source.refuse(start, "the form has no statements")
        source.stop_if_refused()
    return _Parse(source, tokens).statements()


class _Parse:
    def __init__(self, source: Source, tokens: list[Token]) -> None:
        self._source = source
        self._tokens = [*tokens, Token(_END, "", line=tokens[-1].line, column=tokens[-1].column)]
        self._state = _grammar().parse_interactive("").parser_state
        self._mark(0)

    def statements(self) -> Body:
        index = 0
        while index < len(self._tokens):
            token = self._tokens[index]
            try:
                body: Body = self._state.feed_token(token, token.type == _END)
            except UnexpectedToken:
                index = self._recover(index)
                continue
            if token.type == _END and not self._source.faults:
                return body
            if len(self._state.state_stack) > PARSER_DEPTH_MAX:
                self._source.refuse(token, "statements or brackets are nested too deeply")
                break
            index += 1
            if token.type == "_SEMICOLON":
                self._mark(index)
        self._source.stop_if_refused()
        return ()

    def _mark(self, index: int) -> None:
        self._start = index
        self._stacks = (list(self._state.state_stack), list(self._state.value_stack))

    def _recover(self, index: int) -> int:
        """Report the token at `index`, and return the index to go on from."""
        token, before = self._tokens[index], self._tokens[max(index - 1, 0)]
        expected = self._acceptable(index)
        if token.type == "BROKEN" or (self._source.faults and self._is_echo(index)):
            pass
        elif "_SEMICOLON" in expected and index > self._start and _on_new_line(before, token):
            after = Node(before.line or 1, (before.column or 1) + len(before))
            self._source.refuse(after, "a ';' is missing at the end of this statement")
            self._tokens.insert(index, Token("_SEMICOLON", ";", line=before.line, column=1))
            self._rewind()
            return self._start
        else:
            self._explain(index, expected)
        self._rewind()
        while index < len(self._tokens) and self._tokens[index].type != "_SEMICOLON":
            index += 1
        return index

    def _is_echo(self, index: int) -> bool:
        """Whether this closes a statement whose opening an earlier fault may have taken out."""
        return any(t.type in _CLOSERS for t in self._tokens[max(index - 1, 0) : index + 1])

    def _acceptable(self, index: int) -> set[str]:
        """The kinds of token that could have stood at `index`, by the parser's table alone."""
        table = self._state.parse_conf.states
        stack = list(self._stacks[0])
        for token in self._tokens[self._start : index]:
            _advance(table, stack, token.type)
        kinds = [kind for kind in table[stack[-1]] if kind.isupper() and kind != _END]
        return {kind for kind in kinds if _advance(table, list(stack), kind)}

    def _rewind(self) -> None:
        self._state.state_stack[:], self._state.value_stack[:] = self._stacks

    def _explain(self, index: int, expected: set[str]) -> None:
        token, before = self._tokens[index], self._tokens[max(index - 1, 0)]
        if index and before in KEYWORDS and token.type in ("EQUALS", "EQUALS_PLUS"):
            token = before
        if token in KEYWORDS and (token is before or self._tokens[index + 1] in ("=", "=+")):
            self._source.refuse(token, f"{token} is a reserved word", "Choose another name.")
            return
        if token.type == _END and expected & {"_END", "_END_SECTION"}:
            cause = "the form ends inside an IF, SELECT, FOR EACH, NOVALUE or SECTION"
            self._source.refuse(token, cause, "Add its END.")
            return
        if before.type == "NAME" and expected >= {"EQUALS_PLUS", "STRING"}:
            words = f"{before} {token}" if before in ("POST", "PROCESS") else before
            hint = did_you_mean(words, [*KEYWORDS, *PHRASES])
            self._source.refuse(before, f"{words} is not a statement, and no '=' follows it", hint)
            return
        found = "the end of the form" if token.type == _END else f"'{token[:40]}'"
        hint = did_you_mean(token, (_SPELLINGS.get(kind, "") for kind in expected))
        self._source.refuse(token, f"expected {_describe(expected)} but found {found}", hint)


def _advance(table: Any, stack: list[Any], kind: str) -> bool:
    """Move a stack of states over one token, building nothing. Say whether the token fits."""
    while kind in table[stack[-1]]:
        action, target = table[stack[-1]][kind]
        if action.name == "Shift":
            stack.append(target)
            return True
        del stack[len(stack) - len(target.expansion) :]
        stack.append(table[stack[-1]][target.origin.name][1])
    return False


def _on_new_line(before: Token, token: Token) -> bool:
    return token.type == _END or token.line != before.line


def _describe(expected: set[str]) -> str:
    if {"_ALL", "NAME"} <= expected:
        return "a statement"
    if "QUOTED" in expected:
        return "a value"
    if "SIGN" in expected:
        expected = expected - {"EQUALS", "_OPEN", "_OPEN_INDEX"}
    words = sorted(_SPELLINGS[kind] for kind in expected - _OPERATORS if kind in _SPELLINGS)
    return " or ".join(words) or "something else"
