"""A file of any size as pieces of text, however it was saved."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO

from meterbook.adapters.files.feeds.bank.bank_file import BankFile
from meterbook.adapters.files.feeds.content import Member
from meterbook.adapters.files.text import encoding_of

PIECE_BYTES = 2**18
HEAD_BYTES = 2**16

_EBCDIC = "cp037"
_EBCDIC_STARTS = ("101".encode(_EBCDIC), "01,".encode(_EBCDIC))
_DECLARATION = re.compile(rb"\s*<\?xml[^>]{0,80}encoding\s*=\s*[\"']([\w.-]{1,40})")
_OFX_CHARSET = re.compile(rb"(?s)\s*OFXHEADER[^<]{0,200}CHARSET: *(?:WINDOWS-|CP)?(125[0-8])", re.I)
_REMEDY = "Save it as UTF-8, or set the source's encoding."


def head_text(head: bytes) -> str:
    """The start of a file, well enough to tell its format."""
    text = head[:HEAD_BYTES].decode(_evident(head, None) or "latin-1", "replace")
    return _with_line_feeds(text, head.startswith(_EBCDIC_STARTS)).lstrip("\ufeff \t\n")


def pieces_of(member: Member, file: BankFile) -> Iterator[str]:
    """The text without byte-order marks, in which every line ends with a line feed."""
    file.member, file.members_begun = member.name, file.members_begun + 1
    try:
        with member.path.open("rb") as stream:
            yield from _Decoder(stream, file).pieces()
    except OSError as error:
        raise file.refusal(f"the file cannot be read: {error.strerror}") from None


class _Decoder:
    def __init__(self, stream: BinaryIO, file: BankFile) -> None:
        self._stream, self._file = stream, file
        self._head = stream.read(HEAD_BYTES)
        self._line = 1
        self._encoding = _evident(self._head, file.layout.encoding)
        self._decoder: codecs.IncrementalDecoder | None = None

    def pieces(self) -> Iterator[str]:
        data, held = self._head, ""
        is_ebcdic = self._head.startswith(_EBCDIC_STARTS)
        while data:
            text = held + self._decode(data)
            if not (data := self._stream.read(PIECE_BYTES)):
                text = (text + self._decode(b"")).rstrip("\0\x1a")
            # A return may be the first part of a line end that the next piece completes.
            cut = len(text) - 2 + len(text[-2:].rstrip("\r")) if data and text[1:] else len(text)
            text, held = _with_line_feeds(text[:cut], is_ebcdic), text[cut:]
            if "\0" in text:
                line = self._line + text.count("\n", 0, text.index("\0"))
                raise self._file.refusal("this is not text: it holds a zero byte", line, _REMEDY)
            self._line += text.count("\n")
            self._file.characters += len(text)
            # Files that were joined have a mark at the start of each.
            yield text.replace("\ufeff", "")

    def _decode(self, data: bytes) -> str:
        if not self._encoding:
            if data.isascii():
                return data.decode("ascii")
            data += self._stream.read(HEAD_BYTES)
            self._encoding = self._likeliest(data)
        try:
            if not self._decoder:
                # This also refuses the codecs that are not for text, such as zip.
                "\n".encode(self._encoding)
                self._decoder = codecs.getincrementaldecoder(self._encoding)()
            return self._decoder.decode(data, not data)
        except UnicodeDecodeError as error:
            line = self._line + error.object.count(b"\n", 0, error.start)
            cause = f"the text is not valid {self._encoding}"
            raise self._file.refusal(cause, line, _REMEDY) from None
        except (LookupError, ValueError):
            cause = f"the file cannot be read in the encoding {self._encoding!r}"
            raise self._file.refusal(cause, remedy=_REMEDY) from None

    def _likeliest(self, data: bytes) -> str:
        """The encoding of the first piece that is not plain ASCII."""
        # An editor that saves as UTF-8 leaves the XML declaration as it was.
        with suppress(UnicodeDecodeError):
            codecs.getincrementaldecoder("utf-8")().decode(data)
            return "utf-8"
        declared = _DECLARATION.match(self._head)
        if declared and not declared[1].lower().startswith((b"utf", b"us-ascii")):
            return declared[1].decode()
        if charset := _OFX_CHARSET.match(self._head):
            return f"cp{charset[1].decode()}"
        # Cut at an ASCII byte, since half a character would rule out the true encoding.
        guess = encoding_of(b" " + (data[: data.rfind(b"0") + 1] or data))
        guess = encoding_of(b" " + data) if guess == "utf-8" else guess
        remedy = "If names look wrong, set the source's encoding."
        self._file.warn(f"the file is not Unicode, and is read as {guess}", remedy=remedy)
        return guess


def _evident(head: bytes, asked: str | None) -> str | None:
    """The encoding that a mark, the user or the first bytes settle."""
    if not asked and head.startswith(_EBCDIC_STARTS):
        return _EBCDIC
    # Only a mark or zero bytes count here: a code page shows where the first accent is.
    start = head[:256]
    marked = encoding_of(start, asked or "ascii")
    if asked or marked != "ascii":
        return marked
    wide = encoding_of(start) if b"\0" in start else ""
    return wide if wide.startswith("utf-16") else None


def _with_line_feeds(text: str, is_ebcdic: bool) -> str:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\x85", "\n") if is_ebcdic else text
