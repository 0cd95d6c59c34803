"""An invoice with every word and figure written out, so that a format has only to lay it out."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator

from meterbook.domain.values.value import Value

_LINE_BREAK = re.compile(r"\r\n?|[\x85\u2028\u2029]")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def _printable(text: str) -> str:
    """No font draws a control character, so its code stands for it."""
    lines = _LINE_BREAK.sub("\n", text).replace("\t", " ").strip(" \n")
    return _CONTROL.sub(lambda found: f"[U+{ord(found[0]):04X}]", lines)


Text = Annotated[str, AfterValidator(_printable)]
"""Plain text, never markup. It may have several lines."""
Facts = tuple[tuple[Text, Text], ...]
"""Labels with their values."""


class PrintedRow(Value):
    cells: tuple[Text, ...]
    """A row of one cell spans the table."""
    style: Literal["line", "subheading", "group", "subtotal", "total", "remark"] = "line"


class PrintedTable(Value):
    kind: Literal["table"] = "table"
    headings: tuple[Text, ...]
    """The first column holds words, and the others figures."""
    rows: tuple[PrintedRow, ...]
    stays_with_next: bool = False
    """No page ends after it."""


class ChartBar(Value):
    """One bar of a chart. Lengths are in hundredths of the plot's height, from its top."""

    label: tuple[Text, Text]
    figure: Text
    top: int
    height: int
    estimated: bool
    is_on_this_bill: bool


class BarChart(Value):
    kind: Literal["chart"] = "chart"
    caption: Text
    key: Text
    baseline: int
    columns: tuple[ChartBar, ...]
    slots: int
    """How many bars the width is divided for."""


class Section(Value):
    heading: Text
    facts: Facts = ()
    blocks: tuple[PrintedTable | BarChart, ...]


class Callout(Value):
    heading: Text
    text: Text
    is_warning: bool = False


class Party(Value):
    role: Text
    name: Text
    details: tuple[Text, ...]


class Headline(Value):
    label: Text
    figure: Text
    remark: Text
    alert: Text = ""
    """What is past due."""


class PaymentCode(Value):
    """A QR code, without the blank margin that it needs."""

    modules: int
    """How many lie along a side."""
    path: str
    """The dark ones, as an SVG path on which a module is one unit."""
    is_swiss: bool
    """It has the Swiss cross in its middle, and is printed 46 mm wide."""


class PaymentDetails(Value):
    heading: Text
    instructions: Text
    facts: Facts
    code: PaymentCode | None
    caption: Text
    """Of the code."""


class InvoiceDocument(Value):
    title: Text
    """It holds no user's text."""
    stamp: Text | None
    """What every page says if this is not a bill to pay."""
    paper: Literal["a4", "letter"]
    language: str
    page_words: tuple[Text, Text]
    """Those before the two numbers in "Page 1 of 2"."""
    logo: str | None
    """A data URL in base64, which needs no escaping."""
    issuer: Party
    customer: Party
    facts: Facts
    headline: Headline
    callouts: tuple[Callout, ...]
    summary: tuple[Section, ...]
    payment: PaymentDetails | None
    message: Text
    sections: tuple[Section, ...]
