"""Invoices by mail, to a real server on loopback."""

import socket
import ssl
from contextlib import closing
from email.header import decode_header, make_header
from hashlib import sha256

import pytest
import trustme
from aiosmtpd.smtp import AuthResult

from meterbook import InputError
from support.mail import mail_server
from support.senders import address, gone, named

PASSWORD = "sésame ouvre-toi"


def log_of(book):
    return "".join(e.model_dump_json() for e in book.audit.events() if e.command != "config apply")


def test_each_invoice_is_mailed_once_and_the_bill_shows_it(seller, server, book):
    first, _ = seller.open().bill()
    done = book.billing.send(smtp=server.url)
    assert (gone(done), done.issues) == (["1", "2"], ())
    assert book.billing.send(smtp=server.url).sent == ()
    assert server.recipients == [address("A"), address("B")]
    assert len(server.sessions) == 1

    message = server.messages[0]
    (attached,) = message.iter_attachments()
    assert message["From"] == "Brook Water <bills@brook.example>"
    assert message["Subject"] == "Invoice 1 - Brook Water"
    assert attached.get_filename() == "invoice-000001.pdf"
    assert attached.get_content() == book.billing.invoice("1", format="pdf")
    (sent,) = book.billing.show(first.id).sent
    digest = sha256(attached.get_content()).hexdigest()
    assert (sent.way, sent.format, sent.digest) == ("mail", "pdf", digest)
    assert [e.digest for e in book.billing.sent(account="A").documents] == [digest]
    assert [(e.type, e.status) for e in book.outbox.list().notices] == [
        ("invoice", "delivered")
    ] * 2


def test_mail_goes_to_todays_address_with_the_invoice_as_it_was_issued(seller, server, mail):
    seller.open("A").bill()
    seller.change("A", name="New Name", email="new@customer.example")
    mail()
    (message,) = server.messages
    assert message["To"] == "New Name <new@customer.example>"
    assert "Customer A" in next(message.iter_attachments()).get_content()


def test_the_mail_is_in_the_accounts_language_or_else_the_issuers(seller, server, mail, book):
    seller.open("ABCDE", language="nl")
    for key, language in zip("ABCD", ("en", "de", "fr", "es"), strict=True):
        seller.change(key, language=language)
    bills = seller.bill()
    mail()
    for each in bills:
        book.billing.cancel(each.id)
    mail()
    assert [e["Subject"].removesuffix(" - Brook Water") for e in server.messages] == [
        *("Invoice 1", "Rechnung 2", "Facture 3", "Factura 4", "Factuur 5"),
        *("Credit note CN-1", "Rechnungskorrektur CN-2", "Avoir CN-3"),
        *("Factura rectificativa CN-4", "Creditnota CN-5"),
    ]
    assert "Mit freundlichen Grüßen" in server.messages[1].get_body().get_content()
    assert "rectifie la facture 3" in server.messages[7].get_body().get_content()


@pytest.mark.parametrize(
    "name",
    [
        "Eve\r\nBcc: other@customer.example\n\n.\nQUIT",
        'Müller, "Söhne" <x@customer.example> & 李 {number}',
        "=?utf-8?q?x=0D=0ABcc:_other@customer.example?=",
        "Ä" * 120,
    ],
)
def test_a_name_stays_text_in_the_headers(seller, server, mail, name):
    seller.open("A", name=name).change("A", name=name)
    seller.bill()
    mail()
    (message,), line = server.messages, " ".join(name.split())
    assert server.recipients == [address("A")]
    assert "Bcc" not in message
    assert [each.addr_spec for each in message["To"].addresses] == [address("A")]
    assert message["Subject"] == f"Invoice 1 - {line}"
    assert str(make_header(decode_header(dict(message.raw_items())["To"]))).startswith(line)
    assert message.get_body().get_content().splitlines()[-1] == line
    assert server.envelopes[0].content.isascii()


def test_an_address_that_is_not_ascii_is_encoded_or_needs_smtputf8(seller, server, mail):
    seller.open("ABC")
    wanted = ["a@bücher.example", "jürgen@customer.example", "c@straße.example"]
    for key, email in zip("ABC", wanted, strict=True):
        seller.change(key, email=email)
    seller.bill()
    assert named(mail()) == [("B", "refused"), ("C", "refused")]
    assert server.recipients == ["a@xn--bcher-kva.example"]
    with mail_server(enable_SMTPUTF8=True) as able:
        assert gone(mail(smtp=able.url)) == ["2", "3"]
    assert able.recipients == wanted[1:]


def test_a_relays_own_sender_leaves_replies_to_the_issuer(seller, server, mail, monkeypatch):
    seller.open("A", email=None).bill()
    assert "its issuer has no email" in mail().issues[0].message
    monkeypatch.setenv("METERBOOK_MAIL_FROM", "relay@brook.example")
    seller.open("A")
    mail()
    assert server.envelopes[0].mail_from == "relay@brook.example"
    assert server.messages[0]["Reply-To"] == "Brook Water <bills@brook.example>"


def test_what_the_server_declines_is_named_and_tried_again(seller, server, mail, book):
    seller.open("ABC", "D").bill()
    server.refused = {
        address("A"): f"550 5.1.1 <{address('A')}> Customer A is unknown",
        address("B"): f"452 4.2.2 <{address('B')}> is full",
    }
    done = mail()
    assert gone(done) == ["3"]
    assert named(done) == [("A", "refused"), ("B", "not_sent"), ("D", "not_sent")]
    assert "Customer A is unknown" in done.issues[0].message
    (todo,) = book.todos.list().todos
    assert todo.message == (
        "invoice 1 has not gone out: the mail server refused the recipient (550 5.1.1)"
    )
    assert "example" not in log_of(book)
    assert "Customer" not in log_of(book)

    del server.refused[address("B")]
    seller.change("A", email="right@customer.example")
    done = mail(only="with-email")
    assert (gone(done), done.issues, book.todos.list().todos) == (["1", "2"], (), ())


@pytest.mark.parametrize(
    ("step", "answers", "first"),
    [
        ("mail", [None, "hang up"], ["1", "2", "3"]),
        ("mail", [None, "421 4.7.0 Enough for one connection"], ["1", "2", "3"]),
        ("rcpt", ["hang up"], ["2", "3"]),
        ("data", ["451 4.3.0 Later", "554 5.7.1 Looks like spam"], ["3"]),
    ],
)
def test_a_failure_before_acceptance_loses_and_repeats_nothing(
    seller, server, mail, step, answers, first
):
    seller.open("ABC").bill()
    server.answers[step] = list(answers)
    assert gone(mail()) == first
    assert mail().issues == ()
    assert sorted(server.recipients) == [address(key) for key in "ABC"]


def test_a_mail_without_an_answer_is_in_doubt_until_a_person_decides(seller, server, mail, book):
    seller.open("ABCD").bill()
    server.answers["data"] = ["hang up", "hang up", None, "hang up"]
    doubted = [(key, "in_doubt") for key in "ABD"]
    assert named(mail()) == named(mail()) == named(mail(dry_run=True)) == doubted
    assert named(mail("1")) == doubted[:1]
    assert (len(server.envelopes), len(book.todos.list(type="invoice_unsent").todos)) == (4, 3)

    assert book.billing.mark_sent("1").way == "mail"
    assert gone(mail("2", again=True)) == ["2"]
    book.outbox.drop(book.billing.sent(status="in_doubt").documents[0].id)
    assert (mail().issues, book.todos.list().todos) == ((), ())
    assert [status for _, status in seller.statuses()] == [*["delivered"] * 3, "dropped"]
    ids = [each["Message-ID"] for each in server.messages]
    assert (len(ids), len(set(ids)), ids[4]) == (5, 4, ids[1])


def test_a_server_that_never_answers_puts_only_a_few_in_doubt(seller, server, mail):
    seller.open("ABCDE").bill()
    server.answers["data"] = ["hang up"] * 5
    assert [kind for _, kind in named(mail())] == [*["in_doubt"] * 3, *["not_sent"] * 2]


def test_a_copy_is_sent_only_when_asked_for_and_has_an_id_of_its_own(seller, server, mail, book):
    seller.open().bill()
    assert gone(mail("2")) == ["2"]
    assert gone(mail()) == ["1"]
    assert "--again" in mail("2").warnings[0]
    assert [(e.document, e.turn) for e in mail("2", again=True).sent] == [("2", 2)]
    original, _, copy = server.messages
    assert copy["References"] == original["Message-ID"] != copy["Message-ID"]
    assert len(book.billing.show("2").sent) == 2


def test_while_the_server_is_down_the_others_are_still_filed(seller, book, tmp_path):
    seller.open("AB", "C").bill()
    with closing(socket.socket()) as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"smtp+plain://127.0.0.1:{deaf.getsockname()[1]}"
        done = book.billing.send(by=["mail", "folder"], to=tmp_path, smtp=url, format="html")
    assert (gone(done), named(done)) == (["3"], [("A", "not_sent"), ("B", "not_sent")])
    assert all("cannot be reached" in each.message for each in done.issues)


@pytest.fixture
def certified(tmp_path, monkeypatch):
    """Gives a server's TLS context for a name, from an authority that the client trusts."""
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "authority.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "authority.pem"))

    def context(name, by=authority):
        made = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        by.issue_cert(name).configure_cert(made)
        return made

    return context


@pytest.mark.filterwarnings("ignore:Session.login_data")
@pytest.mark.parametrize(("scheme", "lacking"), [("smtp", "LOGIN"), ("smtps", "PLAIN")])
def test_a_login_goes_over_tls(seller, book, certified, monkeypatch, scheme, lacking):
    def check(_server, _session, _envelope, _mechanism, given):
        is_right = (given.login, given.password) == (b"me@brook.example", PASSWORD.encode())
        return AuthResult(success=is_right, handled=False)

    seller.open("A").bill()
    options = {"auth_require_tls": scheme == "smtp", "auth_exclude_mechanism": [lacking]}
    with mail_server(scheme, certified("127.0.0.1"), authenticator=check, **options) as server:
        monkeypatch.setenv("METERBOOK_SMTP", server.url.replace("//", "//me%40brook.example@"))
        monkeypatch.setenv("METERBOOK_SMTP_PASSWORD", "wrong")
        (issue,) = book.billing.send(format="html").issues
        assert issue.message == "invoice 1: the mail server refused the login (535)"
        monkeypatch.setenv("METERBOOK_SMTP_PASSWORD", PASSWORD)
        assert gone(book.billing.send(format="html")) == ["1"]
    assert not any(word in log_of(book) for word in ("wrong", "ouvre", "brook"))


@pytest.mark.parametrize("scheme", ["smtp", "smtps"])
def test_nothing_goes_to_a_server_that_cannot_prove_its_name(seller, mail, certified, scheme):
    seller.open("A").bill()
    for context in (certified("other.example"), certified("127.0.0.1", trustme.CA())):
        with mail_server(scheme, context) as server:
            assert "certificate is not trusted" in mail(smtp=server.url).issues[0].message
        assert server.envelopes == []


def test_tls_is_never_dropped_in_silence(seller, server, mail):
    seller.open("A").bill()
    (issue,) = mail(smtp=server.url.replace("+plain", "")).issues
    assert ("does not offer STARTTLS" in issue.message, server.envelopes) == (True, [])


def test_a_server_that_is_not_properly_named_is_refused(seller, server, book):
    seller.open("A").bill()
    place, before = server.url.partition("//")[2], book.audit.seal()
    for url, cause in {
        None: "no mail server is named",
        place: "cannot be read",
        f"smtp://me:secret@{place}": "put the password in METERBOOK_SMTP_PASSWORD",
        f"smtp://me:secret/x@{place}": "cannot be read",
        f"smtp://me@{place}": "set METERBOOK_SMTP_PASSWORD",
        f"smtp+plain://me@{place}": "never sent without TLS",
    }.items():
        with pytest.raises(InputError, match=cause) as caught:
            book.billing.send(smtp=url)
        assert "secret" not in str(caught.value)
    assert (book.audit.seal(), server.sessions) == (before, [])
