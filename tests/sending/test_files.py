"""Invoices into a folder, and into one PDF for printing."""

import errno
import os
import re
import sys
from hashlib import sha256
from pathlib import Path

import pytest
from pypdf import PdfReader

from meterbook import InputError, Meterbook, MeterbookError, RefusedError
from support.senders import Sender, address, gone, named


def customers_in(file):
    """One for each page that names any."""
    pages = (re.search(r"Customer (\w)", page.extract_text()) for page in PdfReader(file).pages)
    return "".join(each[1] if each else "-" for each in pages)


def test_a_folder_gets_a_file_for_each_under_a_name_of_ours(seller, book, tmp_path):
    first, _ = seller.open([], ["../up", "名/.."]).bill()
    out = tmp_path / "new" / "out"
    book.billing.send(by="folder", to=out, format="html")
    assert (out / "invoice-000001.html").read_bytes() == book.billing.invoice("1")
    book.billing.cancel(first.id)
    book.billing.send(by="folder", to=out, format="html")
    book.billing.send("2", by="folder", to=out, format="html", again=True)
    digests = {Path(e.file).name: e.digest for e in book.billing.sent().documents}
    assert digests == {e.name: sha256(e.read_bytes()).hexdigest() for e in out.iterdir()}
    assert list(digests) == [
        *("invoice-000001.html", "invoice-000002.html", "invoice-000002-2.html"),
        "credit-note-000001.html",
    ]


@pytest.mark.parametrize("has_links", [True, False])
def test_a_file_that_is_there_already_is_not_replaced(
    seller, book, tmp_path, monkeypatch, has_links
):
    def no_links(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    if not has_links:
        monkeypatch.setattr(os, "link", no_links)
    seller.open().bill()
    (out := tmp_path / "out").mkdir()
    (theirs := out / "invoice-000001.html").write_text("another book's")
    done = book.billing.send(by="folder", to=out, format="html")
    assert (gone(done), named(done)) == (["2"], [("A", "refused")])
    assert (theirs.read_text(), len(list(out.iterdir()))) == ("another book's", 2)
    theirs.unlink()
    assert gone(book.billing.send(by="folder", to=out, format="html")) == ["1"]


def test_accounts_with_an_email_are_mailed_and_the_rest_printed(seller, server, mail, tmp_path):
    seller.open("B", "ACD").bill()
    file = tmp_path / "march.pdf"
    done = mail(by=["mail", "print"], to=file)
    assert (server.recipients, customers_in(file), done.issues) == ([address("B")], "ACD", ())
    printed = {(e.format, e.digest) for e in done.sent if e.way == "print"}
    assert printed == {("pdf", sha256(file.read_bytes()).hexdigest())}
    assert mail(by=["mail", "print"], to=file).sent == ()

    seller.bill(4, "AB")
    with pytest.raises(InputError, match="never replaced"):
        mail(by=["mail", "print"], to=file)
    assert (len(seller.statuses()), customers_in(file)) == (4, "ACD")


def test_a_print_run_can_leave_the_mailed_alone_and_start_each_on_a_sheet(seller, book, tmp_path):
    seller.open("B", "AC").bill()
    done = book.billing.send(by="print", only="without-email", duplex=True)
    (file,) = (tmp_path / "outbox" / "print").iterdir()
    assert (customers_in(file), done.issues) == ("A-C-", ())
    assert seller.statuses() == [("1", "delivered"), ("2", "queued"), ("3", "delivered")]


def test_a_print_file_that_cannot_be_written_is_not_recorded(seller, book, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    seller.open("A").bill()
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        done = book.billing.send(by="print", to=tmp_path / "out" / "march.pdf")
    assert "No space left" in done.issues[0].message
    assert (seller.statuses(), list((tmp_path / "out").iterdir())) == ([("1", "queued")], [])


def test_a_missing_extra_is_named_before_anything_goes(seller, server, mail, monkeypatch):
    seller.open("A", "B").bill()
    monkeypatch.setitem(sys.modules, "pypdf", None)
    with pytest.raises(MeterbookError, match=r'pip install "\.\[pdf\]"'):
        mail(by=["mail", "print"])
    assert server.envelopes == []


def test_a_bill_that_its_format_refuses_holds_up_no_other(memory_engine, files, tmp_path):
    def render(invoice, format):
        if invoice.account.id == "A":
            raise RefusedError(f"{invoice.account.name} has no country")
        return f"<{format}/>".encode()

    with Meterbook.open(memory_engine, ports={"invoice_renderer": render}) as book:
        Sender(book, files).open().bill()
        for dry_run in (True, False):
            done = book.billing.send(by="folder", to=tmp_path, format="ubl", dry_run=dry_run)
            assert (gone(done), named(done)) == (["2"], [("A", "not_sent")])
        assert "Customer A has no country" in done.issues[0].message
        assert book.billing.sent(status="queued").documents[0].reason == "it cannot be made as ubl"
    assert (tmp_path / "invoice-000002.xml").read_text() == "<ubl/>"
