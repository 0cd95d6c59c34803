"""The Atom feed around Green Button data, read in one pass with entities off."""

from dataclasses import dataclass, field
from xml.parsers import expat

from meterbook.adapters.files.meters.document import Document

DEPTH_MAX = 32
ENTRIES_MAX = 1_000_000

_RESOURCES = frozenset(
    {"UsagePoint", "MeterReading", "ReadingType", "IntervalBlock", "LocalTimeParameters"}
)
_READING_FIELDS = ("start", "duration", "value", "quality", "timezone")
_PIECE_CHARACTERS = 2**22


@dataclass(eq=False)
class Entry:
    """One resource, with the links that tie it to others."""

    kind: str = ""
    line: int = 0
    address: str = ""
    up: str = ""
    related: list[str] = field(default_factory=list)
    fields: dict[str, str] = field(default_factory=dict)
    readings: list[tuple[str, ...]] = field(default_factory=list)
    """Each interval reading's start, duration, value, qualities and UTC offset, as written."""
    lines: list[int] = field(default_factory=list)


def entries_of(text: str, document: Document) -> list[Entry]:
    """The resources that bear on readings, in the file's order."""
    feed = _Feed(document)
    # Blank lines before the declaration are not well formed, but downloads have them.
    body = text.lstrip()
    feed.lines_skipped = text.count("\n", 0, len(text) - len(body))
    try:
        for at in range(0, len(body), _PIECE_CHARACTERS):
            feed.parser.Parse(body[at : at + _PIECE_CHARACTERS].encode(errors="replace"), False)
        feed.parser.Parse(b"", True)
    except expat.ExpatError as error:
        cause = f"the XML is broken: {expat.ErrorString(error.code)}"
        line = error.lineno + feed.lines_skipped
        raise document.refusal(cause, line, "Download the file again.") from None
    return feed.entries


class _Feed:
    def __init__(self, document: Document) -> None:
        self.entries: list[Entry] = []
        self.lines_skipped = 0
        self.parser = expat.ParserCreate("utf-8")
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._open
        self.parser.EndElementHandler = self._close
        self.parser.StartDoctypeDeclHandler = self._refuse_doctype
        self._text: list[str] = []
        self.parser.CharacterDataHandler = self._text.append
        self._document = document
        self._path: list[str] = []
        self._entry = Entry()
        self._reading: dict[str, str] | None = None

    @property
    def _line(self) -> int:
        return self.parser.CurrentLineNumber + self.lines_skipped

    def _refuse_doctype(self, *_: object) -> None:
        cause = "the file has a DOCTYPE, which can declare entities. Green Button data has none"
        raise self._document.refusal(cause, self._line, "Download the XML file, or remove it.")

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2]
        self._path.append(name)
        self._text.clear()
        if len(self._path) > DEPTH_MAX:
            raise self._document.refusal(f"elements nest over {DEPTH_MAX} deep", self._line)
        if self._reading is not None:
            if name == "IntervalReading":
                raise self._document.refusal("one IntervalReading is inside another", self._line)
        elif name == "IntervalReading":
            self._resource("IntervalBlock")
            self._reading = {}
            self._entry.lines.append(self._line)
        elif name == "entry":
            self._entry = Entry()
        elif name == "link" and "entry" in self._path:
            self._link(attributes.get("rel"), attributes.get("href", "").strip().rstrip("/"))
        elif name in _RESOURCES:
            self._resource(name)

    def _resource(self, kind: str) -> None:
        if kind == self._entry.kind:
            return
        if self._entry.kind:
            if self._entry.kind in self._path[:-1] and kind != "IntervalBlock":
                return
            self._entry = Entry()
        self._entry.kind, self._entry.line = kind, self._line
        self.entries.append(self._entry)
        if len(self.entries) > ENTRIES_MAX:
            cause = f"the feed has over {ENTRIES_MAX:,} entries"
            raise self._document.refusal(cause, self._line, "Download a shorter period.")

    def _link(self, relation: str | None, address: str) -> None:
        if relation == "self":
            self._entry.address = address
        elif relation == "up":
            self._entry.up = address
        elif relation == "related":
            self._entry.related.append(address)

    def _close(self, _: str) -> None:
        name = self._path.pop()
        text = "".join(self._text).strip()
        self._text.clear()
        reading = self._reading
        if reading is None:
            if self._path and self._path[-1] == self._entry.kind:
                self._entry.fields[name] = text
        elif name == "IntervalReading":
            self._entry.readings.append(tuple(reading.get(key, "") for key in _READING_FIELDS))
            self._reading = None
        elif name == "quality":
            reading[name] = f"{reading.get(name, '')[:40]} {text}"
        else:
            reading[name] = text
