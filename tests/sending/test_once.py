"""Nothing goes twice and nothing is lost, when runs race or are killed."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from functools import partial

import pytest
from pypdf import PdfReader

from meterbook import Meterbook
from meterbook.adapters.sending import drafts
from support.depth import quickly_on
from support.senders import Sender, address, gone, named

KEYS = [f"K{number:02}" for number in range(12)]


@quickly_on("postgresql")
def test_runs_at_once_send_each_document_once(store_url, server, files, tmp_path):
    def send(options):
        with Meterbook.open(store_url) as own:
            return own.billing.send(**options)

    with Meterbook.open(store_url) as book:
        Sender(book, files).open(KEYS).bill()
        by_mail = {"smtp": server.url, "format": "html"}
        with ThreadPoolExecutor(3) as threads:
            runs = list(threads.map(send, [by_mail] * 3))
        assert sorted(server.recipients) == [address(key) for key in KEYS]
        assert sorted(int(e) for run in runs for e in gone(run)) == list(range(1, 13))
        assert [run.issues for run in runs] == [()] * 3


@pytest.mark.parametrize("way", ["folder", "print"])
def test_a_file_leaves_out_what_another_run_took_meanwhile(
    seller, mail, book, tmp_path, monkeypatch, way
):
    def write_and_be_overtaken(*arguments):
        monkeypatch.undo()
        mail("1")
        return drafts.write(*arguments)

    seller.open().bill()
    monkeypatch.setattr(drafts, "write", write_and_be_overtaken)
    assert gone(book.billing.send(by=way, to=tmp_path / "out")) == ["2"]
    (file,) = (tmp_path / "out").iterdir()
    assert "Customer A" not in "".join(page.extract_text() for page in PdfReader(file).pages)


def stopped(monkeypatch, send, *, once_placed):
    def stop(draft, place=drafts.place):
        if once_placed:
            place(draft)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(drafts, "place", stop)
        with pytest.raises(KeyboardInterrupt):
            send()


@pytest.mark.parametrize("once_placed", [False, True])
@pytest.mark.parametrize(("way", "target", "count"), [("folder", "", 2), ("print", "all.pdf", 1)])
def test_the_next_run_finishes_the_files_of_one_that_was_stopped(
    seller, book, tmp_path, monkeypatch, way, target, count, once_placed
):
    seller.open().bill()
    send = partial(book.billing.send, by=way, to=tmp_path / "out" / target)
    stopped(monkeypatch, send, once_placed=once_placed)
    assert book.billing.show("1").sent == ()
    done = send()
    assert (gone(done), done.issues) == (["1", "2"], ())
    assert [each.suffix for each in (tmp_path / "out").iterdir()] == [".pdf"] * count


def test_a_file_that_was_taken_before_its_record_is_in_doubt(
    seller, book, clock, tmp_path, monkeypatch
):
    seller.open().bill()
    send = partial(book.billing.send, by="folder", to=tmp_path / "out", format="html")
    stopped(monkeypatch, send, once_placed=True)
    (tmp_path / "out" / "invoice-000001.html").unlink()
    clock.now += timedelta(minutes=1)
    done = send()
    assert (gone(done), named(done)) == (["2"], [("A", "in_doubt")])
    assert gone(send("1", again=True)) == ["1"]


def test_a_slow_run_settles_what_another_took_to_be_in_doubt(stored_book, server, files, clock):
    def look_in():
        clock.now += timedelta(minutes=1)
        seen.extend(named(stored_book.billing.send(smtp=server.url)))

    seller, seen, server.on_data = Sender(stored_book, files).open("A"), [], look_in
    seller.bill()
    assert gone(stored_book.billing.send(smtp=server.url, format="html")) == ["1"]
    assert (seen, seller.todos(), len(server.envelopes)) == ([("A", "in_doubt")], [], 1)


def started(store_url, *words):
    command = [sys.executable, "-m", "meterbook", "billing", "send", "--db", store_url, *words]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL)


@pytest.mark.full_only
def test_a_kill_at_the_servers_acceptance_leaves_that_one_in_doubt(store_url, server, files):
    def kill_at_the_fifth():
        if len(server.envelopes) == 5:
            process.kill()
            process.wait()

    with Meterbook.open(store_url) as book:
        Sender(book, files).open(KEYS).bill()
        server.on_data = kill_at_the_fifth
        with started(store_url, "--smtp", server.url) as process:
            assert process.wait(120) == -signal.SIGKILL
        assert named(book.billing.send(smtp=server.url)) == [(KEYS[4], "in_doubt")]
        assert server.recipients == [address(key) for key in KEYS]
        assert book.audit.verify().differences == ()


@pytest.mark.full_only
@pytest.mark.parametrize("sign", [".unsent-", "invoice-"])
def test_a_kill_among_files_loses_and_repeats_none(store_url, files, tmp_path, sign):
    keys = [f"K{number:03}" for number in range(60)]
    (out := tmp_path / "out").mkdir()
    with Meterbook.open(store_url) as book:
        Sender(book, files).open(keys).bill()
        with started(store_url, "--folder", out, "--format", "html") as process:
            while not any(name.startswith(sign) for name in os.listdir(out)):  # noqa: PTH208
                assert process.poll() is None
            process.kill()
        assert process.returncode == -signal.SIGKILL
        assert book.billing.send(by="folder", to=out, format="html").issues == ()
        assert len(list(out.glob("invoice-*"))) == len(keys)
        assert {len(book.billing.show(str(n)).sent) for n in range(1, len(keys) + 1)} == {1}
