"""Makes a PDF/A-3 a Factur-X: it attaches the CII, and declares that in the PDF's metadata."""

from datetime import UTC, date, datetime, time
from io import BytesIO
from typing import TYPE_CHECKING, cast
from xml.dom.minidom import Document, Element, parseString

from meterbook.domain.errors import MeterbookError

if TYPE_CHECKING:
    from pypdf.generic import StreamObject

_FILE_NAME = "factur-x.xml"
_FX = "urn:factur-x:pdfa:CrossIndustryDocument:invoice:1p0#"
_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_PDFA = "http://www.aiim.org/pdfa/ns/"
_PROPERTIES = {
    "DocumentFileName": (_FILE_NAME, "The attachment that holds the invoice's data"),
    "DocumentType": ("INVOICE", "The kind of document"),
    "Version": ("1.0", "The version of Factur-X"),
    "ConformanceLevel": ("EN 16931", "The profile of the invoice's data"),
}


def as_facturx(pdf: bytes, cii: bytes, dated: date) -> bytes:
    try:
        from pypdf import PdfWriter
        from pypdf.generic import ArrayObject, NameObject, NumberObject, TextStringObject
    except ImportError:
        raise MeterbookError(
            'Factur-X needs the pdf extra. In the checkout, run: pip install ".[pdf]"'
        ) from None
    writer = PdfWriter(clone_from=BytesIO(pdf))
    writer.pdf_header = pdf[: pdf.index(b"\n")]
    attached = writer.add_attachment(_FILE_NAME, cii)
    attached.alternative_name = TextStringObject(_FILE_NAME)
    attached.description = TextStringObject("The invoice's data")
    attached.subtype = NameObject("/text/xml")
    attached.associated_file_relationship = NameObject("/Alternative")
    attached.size = NumberObject(len(cii))
    attached.modification_date = datetime.combine(dated, time(), UTC)
    root = writer.root_object
    root[NameObject("/AF")] = ArrayObject([attached.pdf_object.indirect_reference])
    metadata = cast("StreamObject", root["/Metadata"])
    metadata.set_data(_declared(metadata.get_data()))
    writer.write(written := BytesIO())
    return written.getvalue()


def _declared(xmp: bytes) -> bytes:
    """PDF/A admits a property from outside XMP's own schemas only with a description of it."""
    packet = parseString(xmp)
    (everything,) = packet.getElementsByTagNameNS(_RDF, "RDF")
    own = _add(packet, everything, "rdf:Description")
    own.setAttribute("rdf:about", "")
    own.setAttribute("xmlns:fx", _FX)
    for name, (value, _) in _PROPERTIES.items():
        _add(packet, own, f"fx:{name}", value)
    # Typst describes some properties of its own, and a packet may have only one such list.
    (schemas,) = packet.getElementsByTagNameNS(f"{_PDFA}extension/", "schemas")
    (bag,) = schemas.getElementsByTagNameNS(_RDF, "Bag")
    schema = _add_item(packet, bag, "pdfaSchema", schema="Factur-X", namespaceURI=_FX, prefix="fx")
    listed = _add(packet, _add(packet, schema, "pdfaSchema:property"), "rdf:Seq")
    for name, (_, meaning) in _PROPERTIES.items():
        fields = {"name": name, "valueType": "Text", "category": "external", "description": meaning}
        _add_item(packet, listed, "pdfaProperty", **fields)
    return "".join(each.toxml() for each in packet.childNodes).encode()


def _add(packet: Document, parent: Element, name: str, text: str = "") -> Element:
    element = parent.appendChild(packet.createElement(name))
    if text:
        element.appendChild(packet.createTextNode(text))
    return element


def _add_item(packet: Document, parent: Element, vocabulary: str, /, **fields: str) -> Element:
    item = _add(packet, parent, "rdf:li")
    item.setAttribute("rdf:parseType", "Resource")
    for name, text in fields.items():
        _add(packet, item, f"{vocabulary}:{name}", text)
    return item
