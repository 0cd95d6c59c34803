"""Parses XML. A DTD is refused, so no entity is ever expanded or fetched."""

import re
from xml.parsers import expat

from meterbook.domain.rating.limits import CHARACTERS_PER_STEP, FILE_BYTES_MAX
from meterbook.domain.rating.runtime.run import Run
from meterbook.domain.rating.runtime.values import RunError
from meterbook.domain.rating.runtime.xml_tree import XmlDocument, XmlNode, require_characters

_PARSER_STEPS = 30
_ENCODINGS = re.compile(
    r"utf-8|utf-16(le|be)?|us-ascii|iso-8859-(1|2|15)|windows-125[0-2]", re.IGNORECASE
)


def parse_xml(run: Run, content: str | bytes, what: str) -> XmlDocument:
    """Bytes are in the encoding that they declare. `what` names them in an error."""
    if len(content) > FILE_BYTES_MAX:
        raise RunError(f"{what} has over {FILE_BYTES_MAX:,} bytes")
    run.spend(_PARSER_STEPS + len(content) // (CHARACTERS_PER_STEP * 4))
    reader = _Reader(run, what)
    if isinstance(content, str):
        require_characters(content)
        parser = expat.ParserCreate("utf-8")
    else:
        parser = expat.ParserCreate()
        parser.XmlDeclHandler = reader.declaration
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = reader.refuse_doctype
    parser.StartElementHandler, parser.EndElementHandler = reader.open, reader.close
    parser.StartCdataSectionHandler, parser.EndCdataSectionHandler = reader.end_text, reader.cdata
    parser.CommentHandler, parser.ProcessingInstructionHandler = reader.comment, reader.instruction
    parser.CharacterDataHandler = reader.pieces.append
    try:
        parser.Parse(content.encode() if isinstance(content, str) else content, True)
    except expat.ExpatError as error:
        place = f"line {error.lineno}, column {error.offset + 1}"
        raise RunError(f"{what} is broken at {place}: {expat.ErrorString(error.code)}") from None
    return reader.document


class _Reader:
    def __init__(self, run: Run, what: str) -> None:
        self._run, self._what = run, what
        self.document = XmlDocument(run)
        self._current: XmlNode = self.document
        self.pieces: list[str] = []

    def declaration(self, _version: str, encoding: str | None, _standalone: int) -> None:
        if encoding and not _ENCODINGS.fullmatch(encoding):
            raise RunError(f"{self._what} is in the encoding {encoding[:40]}. Save it as UTF-8.")

    def refuse_doctype(self, *_parts: object) -> None:
        raise RunError(f"{self._what} has a DOCTYPE, which a rate form may not read. Remove it.")

    def open(self, name: str, attributes: dict[str, str]) -> None:
        self.end_text()
        self._current = self._current.append(XmlNode(self._run, "element", name))
        for attribute, text in attributes.items():
            node = self._current.attributes[attribute] = XmlNode(
                self._run, "attribute", attribute, text
            )
            node.parent = self._current

    def close(self, _name: str) -> None:
        self.end_text()
        self._current = self._current.parent or self.document

    def end_text(self) -> None:
        """White space alone only lays the document out, so it makes no node."""
        if (text := self._taken()).strip(" \t\r\n"):
            self._current.append(XmlNode(self._run, "text", text=text))

    def cdata(self) -> None:
        self._current.append(XmlNode(self._run, "cdatasection", text=self._taken()))

    def comment(self, text: str) -> None:
        self.end_text()
        self._current.append(XmlNode(self._run, "comment", text=text))

    def instruction(self, target: str, text: str) -> None:
        self.end_text()
        self._current.append(XmlNode(self._run, "processinginstruction", target, text))

    def _taken(self) -> str:
        text = "".join(self.pieces)
        self.pieces.clear()
        return text
