"""OFX as a run of tags, each with the text that follows it.

Version 1 is SGML, which leaves out the end tags of values, and version 2 is XML. Banks mix the two
under either header and leave `&` and `<` bare, so one lenient reading serves both.
"""

import re
import sys
from collections.abc import Iterator
from itertools import chain

from meterbook.adapters.files.feeds.bank.bank_file import SEND_AGAIN, BankFile
from meterbook.adapters.files.feeds.bank.lines import RECORD_CHARACTERS_MAX

Tag = tuple[int, str, str]
"""A line, a name in capitals that begins with a slash in an end tag, and the text."""

# A section or a comment that a piece cuts short runs to its end, and waits for the next.
_MARKUP = re.compile(
    r"<(?:(?P<end>/?)(?:\w{1,40}:)?(?P<name>[A-Za-z][\w.-]{0,60})"
    r"(?:\s+[\w:]+=(?:\"[^\"<]*\"|'[^'<]*'))*\s*/?>"
    r"|!\[CDATA\[(?P<data>.*?)(?:\]\]>|\Z)|!--.*?(?:-->|\Z)|\?[^<>]*>)",
    re.DOTALL,
)
_ENTITY = re.compile(r"&(?:(amp|lt|gt|quot|apos|nbsp)|#([0-9]{1,7})|#x([0-9a-f]{1,6}));", re.I)
_NAMED = {"amp": "&", "lt": "<", "gt": ">", "quot": '"', "apos": "'", "nbsp": " "}
_SURROGATES = range(0xD800, 0xE000)


def tags_of(pieces: Iterator[str], file: BankFile) -> Iterator[Tag]:
    line, rest = 1, ""
    tag_line, name, is_in_capitals = 0, "", True
    texts: list[str] = []
    size = 0
    for piece in chain(pieces, [None]):
        text, at = rest + (piece or ""), 0
        for found in _MARKUP.finditer(text):
            if piece is not None and found.end() == len(text):
                break
            before, written = text[at : found.start()], found["name"]
            size = _checked(size + found.end() - at, line, file)
            texts.append(_unescaped(before))
            line += before.count("\n")
            if written and is_in_capitals and name in ("NAME", "MEMO") and _is_prose(found, texts):
                texts.append(found[0])
            elif written:
                if name:
                    yield tag_line, name, " ".join("".join(texts).split())
                tag_line, name, texts, size = line, found["end"] + written.upper(), [], 0
                is_in_capitals = written.isupper()
            elif found["data"]:
                texts.append(found["data"])
            line += found[0].count("\n")
            at = found.end()
        rest = text[at:]
        _checked(size + len(rest), line, file)
    if name:
        yield tag_line, name, " ".join("".join([*texts, _unescaped(rest)]).split())


def _checked(size: int, line: int, file: BankFile) -> int:
    if size > RECORD_CHARACTERS_MAX:
        cause = f"a tag or text is over {RECORD_CHARACTERS_MAX:,} characters long"
        raise file.refusal(cause, line, SEND_AGAIN)
    return size


def _is_prose(found: re.Match[str], texts: list[str]) -> bool:
    """Whether a word in angle brackets is a part of a text, as in `Bill 7 <late>`."""
    return (
        found["name"].islower() and not found["end"] and not texts[-1].rstrip(" \t").endswith("\n")
    )


def _unescaped(text: str) -> str:
    return _ENTITY.sub(_character, text) if "&" in text else text


def _character(entity: re.Match[str]) -> str:
    if entity[1]:
        return _NAMED[entity[1].lower()]
    code = int(entity[2]) if entity[2] else int(entity[3], 16)
    return chr(code) if 0 < code <= sys.maxunicode and code not in _SURROGATES else entity[0]
