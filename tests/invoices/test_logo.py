"""An issuer's logo: read from a file, kept in the store, and unable to do harm."""

import io
import zlib
from base64 import b64encode

import pytest
from PIL import Image
from pypdf import PdfReader

from meterbook import InputError
from support.shell import meterbook


def picture(format, size=(40, 20), mode="RGB"):
    Image.new(mode, size).save(file := io.BytesIO(), format)
    return file.getvalue()


def svg(body="", attributes=""):
    return f'<svg xmlns="http://www.w3.org/2000/svg" {attributes}>{body}</svg>'.encode()


@pytest.fixture
def configured(tmp_path):
    """A configuration file that names a logo, in a folder that is not the current one."""

    def write(data, logo="art/logo"):
        (tmp_path / "site/art").mkdir(parents=True, exist_ok=True)
        (tmp_path / "site/art/logo").write_bytes(data)
        (path := tmp_path / "site/a.yaml").write_text(f'issuers: [{{id: default, logo: "{logo}"}}]')
        return path

    return write


@pytest.mark.parametrize(
    ("kind", "data"),
    [
        ("png", picture("PNG")),
        ("jpeg", picture("JPEG")),
        ("svg+xml", svg('<rect id="a" width="9" height="9" fill="url(#b)"/><use href="#a"/>')),
    ],
    ids=["png", "jpeg", "svg"],
)
def test_a_logo_is_on_the_invoice(customer, book, configured, kind, data):
    book.config.apply(configured(data))
    bill = customer.open().bill(1, ELEC=1)
    url = f"data:image/{kind};base64,{b64encode(data).decode()}"
    assert f'src="{url}"' in book.billing.invoice(bill.id).decode()
    page = PdfReader(io.BytesIO(book.billing.invoice(bill.id, format="pdf"))).pages[0]
    assert [each.image.size for each in page.images] == ([] if "svg" in kind else [(40, 20)])


def test_an_export_applies_without_the_file(configured, tmp_path):
    stores = [("--db", tmp_path / name) for name in ("a.db", "b.db")]
    meterbook("config", "apply", configured(picture("PNG")), *stores[0])
    (tmp_path / "out.yaml").write_text(text := meterbook("config", "export", *stores[0]).out)
    assert meterbook("config", "apply", tmp_path / "out.yaml", *stores[1]).status == 0
    assert "data:image/png" in text
    assert meterbook("config", "export", *stores[1]).out == text


REFUSED = [
    (b"GIF89a", "not a PNG, JPEG or SVG"),
    (picture("PNG")[:-9], "cut short"),
    (picture("JPEG")[:-9], "cut short"),
    (picture("JPEG", mode="CMYK"), "CMYK"),
    (picture("PNG", (2001, 1)), "2,001 by 1 pixels"),
    (svg(" " * 200_000), "the limit is 200,000"),
    (svg("<g>"), "broken"),
    (svg("<script>1</script>"), "<script>"),
    (svg("<foreignObject/>"), "<foreignObject>"),
    (svg('<image href="other.png"/>'), "<image>"),
    (svg('<set attributeName="href" to="other.svg"/>'), "<set>"),
    (svg('<style xmlns="http://www.w3.org/1999/xhtml"/>'), "<style>"),
    (svg(attributes='onload="1"'), "script"),
    (svg('<use href="other.svg#a"/>'), "outside"),
    (svg('<g style="fill: URL( other.svg)"/>'), "outside"),
    (svg('<style>@import "other.css";</style>'), "outside"),
    (svg(r"<style>g { fill: \75rl(other.svg) }</style>"), "outside"),
    (b'<?xml-stylesheet href="other.css"?>' + svg(), "xml-stylesheet"),
    (b"<!DOCTYPE svg>" + svg(), "DOCTYPE"),
]


def test_a_logo_that_is_unfit_is_refused_with_its_place_and_cause(book, configured):
    for data, cause in REFUSED:
        for logo in ("art/logo", f"data:image/png;base64,{b64encode(data).decode()}"):
            with pytest.raises(InputError, match=rf"a\.yaml, line 1.*logo.*{cause}"):
                book.config.apply(configured(data, logo))


@pytest.mark.parametrize(
    ("logo", "cause"),
    [("none.png", "no such file"), ("data:image/png;base64,é", "base64"), ("file:///a", "fetched")],
)
def test_a_logo_that_is_not_there_is_refused(book, configured, logo, cause):
    with pytest.raises(InputError, match=cause):
        book.config.apply(configured(b"", logo))


def test_a_logo_whose_pixels_are_broken_does_not_stop_the_pdf(customer, book, configured):
    whole, chunk = picture("PNG"), b"IDATjunk"
    junk = (4).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4)
    book.config.apply(configured(whole[:33] + junk + whole[-12:]))
    assert book.billing.invoice(customer.open().bill(1, ELEC=1).id, format="pdf")[:4] == b"%PDF"
