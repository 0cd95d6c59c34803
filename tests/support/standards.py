"""The official schemas and rules, which lie beside the repository. Without them a test skips."""

import os
import runpy
from contextlib import nullcontext
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import pytest
from lxml import etree

_BESIDE = Path(__file__).resolve().parents[3] / "shared"
SHARED = Path(os.environ.get("METERBOOK_TEST_SHARED") or _BESIDE)


def _shared(name):
    if not (SHARED / name).exists():
        pytest.skip(f"no {name} in ../shared, or in METERBOOK_TEST_SHARED")
    return str(SHARED / name)


@cache
def _validate():
    """The validator's own function, which is made to compile each stylesheet only once."""
    validate = runpy.run_path(_shared("tools/validate_einvoice.py"))["validate"]
    saxon = validate.__globals__["PySaxonProcessor"](license=False)
    compiler = SimpleNamespace(
        compile_stylesheet=cache(saxon.new_xslt30_processor().compile_stylesheet)
    )
    kept = SimpleNamespace(new_xslt30_processor=lambda: compiler, parse_xml=saxon.parse_xml)
    validate.__globals__["PySaxonProcessor"] = lambda license: nullcontext(kept)
    return validate


def en16931_failures(document):
    return _validate()(document, exact=True)


@cache
def _camt086():
    return etree.XMLSchema(etree.parse(_shared("data/xsd/camt.086.001.05.xsd")))


def camt086_failures(document):
    _camt086().validate(etree.fromstring(document))
    return [each.message for each in _camt086().error_log]
