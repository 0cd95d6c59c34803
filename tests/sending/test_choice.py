"""Which documents a send takes, by the facade, the command line and HTTP."""

from datetime import date

import pytest
from promises.test_stores import unpacked

from meterbook import InputError, Meterbook, RefusedError
from support.senders import Sender, address, gone
from support.shell import meterbook
from support.web import API


def test_a_first_send_asks_where_to_begin_if_there_is_a_past(seller, server, mail):
    seller.open()
    for month in (1, 2, 3):
        seller.bill(month)
    with pytest.raises(RefusedError, match=r"6 documents .* from 2025-02-01 to 2025-04-01"):
        mail()
    done = mail(since=date(2025, 4, 1))
    assert (gone(done), "There are 4." in done.warnings[0]) == (["5", "6"], True)
    seller.bill(4)
    assert gone(mail()) == ["7", "8"]
    assert gone(mail("1")) == ["1"]
    assert gone(mail(since=date(2025, 3, 1))) == ["3", "4"]
    assert len(server.envelopes) == 7


def test_an_upgrade_sends_nothing_that_a_release_billed(tmp_path, clock):
    with Meterbook.open(unpacked("format-1-rules", tmp_path), clock=clock) as book:
        with pytest.raises(RefusedError, match="--since"):
            book.billing.send(by="folder", to=tmp_path, format="html")
        assert book.billing.send(by="folder", to=tmp_path, since=date(2026, 1, 1)).sent == ()
        book.billing.run(business_date=date(2024, 5, 2))
        made = book.billing.run(business_date=date(2024, 6, 1)).bills
        done = book.billing.send(by="folder", to=tmp_path, format="html")
        assert {each.bill for each in done.sent} == {each.id for each in made} != set()


def test_a_single_days_bills_of_an_earlier_release_are_a_past_too(seller, mail, monkeypatch):
    seller.open().bill()
    monkeypatch.setattr("meterbook.application.billing.rows.VERSION", "the next release")
    seller.book.audit.rebuild()
    with pytest.raises(RefusedError, match="issued on 2025-04-01"):
        mail()


def test_a_pending_bill_goes_only_once_it_is_issued(seller, mail, book):
    (bill,) = seller.open("A").bill(hold=True)
    assert mail().sent == ()
    with pytest.raises(RefusedError, match="has not been issued"):
        mail(bill.id)
    book.billing.complete(bill.id)
    assert gone(mail()) == ["1"]


def test_an_invoice_canceled_before_it_went_is_withheld_with_its_credit_note(
    seller, server, mail, book
):
    seen, unseen = seller.open().bill()
    server.refused[address("B")] = "450 Later"
    mail()
    server.refused.clear()
    for each in (seen, unseen):
        book.billing.rebill(each.id, business_date=date(2025, 4, 2))
    done = mail()
    assert gone(done) == ["3", "4", "CN-1"]
    assert [each.document for each in done.withheld] == ["2", "CN-2"]
    assert [each.credit_note for each in book.billing.show(seen.id).sent] == [None, "CN-1"]
    assert gone(mail("2")) + gone(mail("2", credit_note=True)) == ["2", "CN-2"]
    assert book.audit.verify().differences == ()


def test_the_credit_note_of_an_invoice_that_may_have_gone_is_sent(seller, server, mail, book):
    (bill,) = seller.open("A").bill()
    server.answers["data"] = ["hang up"]
    mail()
    book.billing.cancel(bill.id)
    assert gone(mail()) == ["CN-1"]


def test_an_invoice_canceled_during_a_run_does_not_go(stored_book, files, server):
    _, second = Sender(stored_book, files).open().bill()
    server.on_data = lambda: stored_book.billing.cancel(second.id)
    for withheld in ("2", "CN-1"):
        done = stored_book.billing.send(smtp=server.url, format="html")
        assert [each.document for each in done.withheld] == [withheld]
    assert server.recipients == [address("A")]


def test_one_that_was_handed_over_otherwise_is_not_sent(seller, mail, book):
    seller.open().bill()
    assert book.billing.mark_sent("1") == book.billing.mark_sent("1")
    assert (gone(mail()), book.billing.show("1").sent[0].way) == (["2"], "hand")
    book.audit.rebuild()
    assert seller.statuses() == [("1", "delivered"), ("2", "delivered")]


def test_a_dry_run_tells_what_would_go_and_leaves_no_trace(seller, server, mail, book, tmp_path):
    seller.open("A", "B").bill()
    before, options = book.audit.seal(), {"by": ["mail", "folder"], "to": tmp_path / "out"}
    dry = mail(**options, dry_run=True)
    assert (book.audit.seal(), server.sessions, options["to"].exists()) == (before, [], False)
    real = mail(**options)
    assert {(e.id, e.way, e.file) for e in dry.sent} == {(e.id, e.way, e.file) for e in real.sent}


def test_the_outboxs_other_deliveries_leave_invoices_alone(seller, server, mail, book):
    seller.apply(
        service_providers=[{"id": "A", "processing_methods": [{"role": "bill", "online": "test"}]}]
    )
    seller.open("A").bill()
    server.answers["rcpt"] = ["450 Later"]
    mail()
    book.outbox.retry()
    book.batch.run("OUTBOX")
    assert seller.statuses() == [("1", "queued")]
    assert (gone(mail()), [each["type"] for each in seller.notices]) == (["1"], ["bill"])


def test_an_order_that_makes_no_sense_is_refused_with_all_its_faults(book):
    with pytest.raises(InputError) as caught:
        book.billing.send(by=["fax", "folder", "print"], format="doc", again=True, threads=0)
    assert len(caught.value.faults) == 5


def test_the_command_exits_1_while_something_could_not_go(server, files, tmp_path, monkeypatch):
    monkeypatch.setenv("METERBOOK_DB", store := str(tmp_path / "book.db"))
    with Meterbook.open(store) as book:
        Sender(book, files).open("A", "B").bill()
    assert meterbook("billing", "send").status == 2
    monkeypatch.setenv("METERBOOK_SMTP", server.url)
    ran = meterbook("billing", "send", "--format", "html")
    assert (ran.status, "1 went by mail." in ran.out) == (1, True)
    assert "invoice 2: its account has no email" in ran.out
    ran = meterbook("billing", "send", "--folder", tmp_path / "out", "--json")
    assert (ran.status, [each["document"] for each in ran.json["sent"]]) == (0, ["2"])
    assert "by folder" in meterbook("billing", "show", 2).out
    assert meterbook("billing", "sent").out.count("delivered") == 2


def test_a_caller_from_afar_names_no_server_and_no_path(web, server, files, monkeypatch):
    Sender(web.book, files).open().bill()
    for given in ({"smtp": server.url}, {"by": "folder", "to": str(files.folder)}):
        assert web.post(f"{API}/billing/send", json=given).status_code in (400, 422)
    monkeypatch.setenv("METERBOOK_SMTP", server.url)
    assert web.post(f"{API}/bills/2/mark-sent").json()["way"] == "hand"
    done = web.result(web.post(f"{API}/billing/send", json={"by": ["mail"], "format": "html"}))
    assert [each["document"] for each in done["sent"]] == ["1"]
    web.result(web.post(f"{API}/bills/1/send", json={"again": True, "format": "html"}))
    page = web.get(f"{API}/billing/sent", params={"limit": 2}).json()
    rest = web.get(f"{API}/billing/sent", params={"cursor": page["next"]}).json()
    assert [e["turn"] for e in page["documents"] + rest["documents"]] == [1, 2, 1]
