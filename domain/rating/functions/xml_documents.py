"""Functions on XML documents and their nodes. A node that is not there is 0."""

from collections.abc import Iterable
from itertools import islice

from meterbook.domain.rating.functions.definition import Name, function
from meterbook.domain.rating.runtime.outside import file_name, read_file, write_file
from meterbook.domain.rating.runtime.run import Run
from meterbook.domain.rating.runtime.values import EMPTY, RunError, Value, kind_of
from meterbook.domain.rating.runtime.xml_reading import parse_xml
from meterbook.domain.rating.runtime.xml_tree import (
    NO_NODE,
    XmlDocument,
    XmlNode,
    checked_name,
    new_element,
    onward,
)

_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'


def _first(nodes: Iterable[XmlNode | None]) -> Value:
    return next(iter(nodes), None) or NO_NODE


@function("DOMDOCCREATE")
def new_document(run: Run, root_name: Name) -> XmlNode:
    """A new XML document that holds an empty root element."""
    document = XmlDocument(run)
    document.append(new_element(run, root_name))
    return document


@function("DOMDOCLOADFILE")
def document_from_file(run: Run, file: str) -> XmlNode:
    """The XML document in a file of the host's folder."""
    if (content := read_file(run, file)) is None:
        raise RunError(f"there is no file {file_name(file)} in the folder for files")
    return parse_xml(run, content, file_name(file))


@function("DOMDOCLOADXML")
def document_from_text(run: Run, xml: Value) -> XmlNode:
    """A new XML document from its text, or from the name of an identifier that holds it."""
    if isinstance(xml, str) and "<" not in xml:
        xml = (run.cells.get(xml) or run.cells.get(xml.upper(), EMPTY)).value or xml
    if isinstance(xml, XmlNode):
        xml = xml.markup(run)
    if not isinstance(xml, str):
        raise RunError(f"DOMDOCLOADXML needs XML as text, not {kind_of(xml)}")
    return parse_xml(run, xml, "the XML")


@function("DOMDOCSAVEFILE")
def save_document(run: Run, document: XmlNode, file: str) -> int:
    """Write a document, or the one that a node is in, over a file. Gives 0."""
    markup = document.root(run).document(run).markup(run)
    write_file(run, file, f"{_DECLARATION}\n{markup}\n", append=False)
    return 0


@function("DOMDOCGETROOT")
def root_element(run: Run, document: XmlNode) -> XmlNode:
    """The root element of a document."""
    return document.root(run)


@function("DOMDOCADDPI")
def add_instruction(run: Run, root: XmlNode, name: str, text: str) -> XmlNode:
    """Put a processing instruction before the root element. Gives its node."""
    element = root.root(run)
    instruction = XmlNode(run, "processinginstruction", checked_name(name))
    instruction.set_value(run, text)
    # A saved file begins with a declaration of its own, and a second one would break it.
    if name.lower() != "xml":
        element.document(run).insert(instruction, element.preceding)
    return instruction


@function("DOMNODEGETNAME")
def node_name(node: XmlNode) -> str:
    """The name of a node."""
    return node.name


@function("DOMNODEGETTYPE")
def node_type(node: XmlNode) -> str:
    """The type of a node, such as "element", "attribute", "text" or "comment"."""
    return node.type


@function("DOMNODEGETVALUE")
def node_value(run: Run, node: XmlNode) -> str:
    """The text of a node. An element gives its own, without that of the elements in it."""
    return node.value(run)


@function("DOMNODEGETCHILDCT")
def child_count(run: Run, node: XmlNode) -> int:
    """How many children a node has, text and comments included."""
    return sum(1 for _ in node.children(run))


@function("DOMNODEGETFIRSTCHILD")
def first_child(node: XmlNode) -> Value:
    """The first child of a node, or 0."""
    return node.first or NO_NODE


@function("DOMNODEGETSIBLING")
def next_sibling(node: XmlNode) -> Value:
    """The next child of a node's parent, or 0."""
    return node.following or NO_NODE


@function("DOMNODEGETCHILDELEMENTCT")
def element_count(run: Run, node: XmlNode) -> int:
    """How many of a node's children are elements."""
    return sum(1 for _ in node.elements(run))


@function("DOMNODEGETFIRSTCHILDELEMENT")
def first_element(run: Run, node: XmlNode) -> Value:
    """The first child that is an element, or 0."""
    return _first(node.elements(run))


@function("DOMNODEGETSIBLINGELEMENT")
def next_element(run: Run, node: XmlNode) -> Value:
    """The next element in a node's parent, or 0."""
    return _first(each for each in onward(run, node.following) if each.type == "element")


@function("DOMNODEGETBYNAME")
def element_named(run: Run, node: XmlNode, name: str) -> Value:
    """The first element of that name at any depth under a node, or 0."""
    below = node.descendants(run)
    return _first(each for each in below if each.type == "element" and each.name == name)


@function("DOMNODECREATECHILDELEMENT")
def add_element(run: Run, parent: XmlNode, name: Name) -> XmlNode:
    """Add an empty element as the last child of another. Gives the new one."""
    parent.require_element("children")
    return parent.append(new_element(run, name))


@function("DOMNODESETATTRIBUTE")
def set_attribute(run: Run, element: XmlNode, name: Name, text: str) -> int:
    """Add an attribute to an element, or replace its text. Gives 0."""
    element.set_attribute(run, name, text)
    return 0


@function("DOMNODEGETATTRIBUTECT")
def attribute_count(node: XmlNode) -> int:
    """How many attributes a node has."""
    return len(node.attributes)


@function("DOMNODEGETATTRIBUTEI")
def attribute_at(run: Run, node: XmlNode, position: int) -> Value:
    """The attribute node at a position, counted from 1, or 0."""
    if not 1 <= position <= len(node.attributes):
        return NO_NODE
    run.spend(position // 16)
    return _first(islice(node.attributes.values(), position - 1, None))


@function("DOMNODEGETATTRIBUTEBYNAME")
def attribute_named(node: XmlNode, name: str) -> Value:
    """The attribute node of that name, or 0."""
    return node.attributes.get(name, NO_NODE)
