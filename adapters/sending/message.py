"""Makes a mail of a letter.

Headers are written here, since the standard library's would decode a name that looks like an
encoded word. A user's text is always one line, and is encoded unless it is plain words.
"""

import re
from contextlib import suppress
from datetime import datetime
from email.header import Header
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import format_datetime
from typing import NamedTuple

from meterbook.adapters.sending.wording import WORDINGS
from meterbook.application.ports.outlets import Letter, NotSentError
from meterbook.domain.notice import INVOICE
from meterbook.domain.values.identity import digest

_NAME_CHARACTERS_MAX = 120
_LINE_CHARACTERS_MAX = 76
_PLAIN = re.compile(r"[A-Za-z0-9 -]*")
_TYPES = {"pdf": ("application", "pdf"), "xml": ("application", "xml"), "html": ("text", "html")}


class Mail(NamedTuple):
    sender: str
    recipient: str
    content: bytes


def addresses(letter: Letter, sender: str | None) -> tuple[str, str]:
    if not (sender := sender or letter.issuer.email):
        raise NotSentError("its issuer has no email, and METERBOOK_MAIL_FROM is not set")
    if not letter.customer.email:
        raise NotSentError("its account has no email")
    return _on_the_wire(sender), _on_the_wire(letter.customer.email)


def mail_of(letter: Letter, sender: str | None, at: datetime) -> Mail:
    (origin, target), words = addresses(letter, sender), WORDINGS[letter.language]
    issuer, is_invoice = _line(letter.issuer.name), letter.kind == INVOICE
    known = {"number": letter.number, "account": letter.account, "invoice": letter.invoice}
    subject = (words.invoice_subject if is_invoice else words.credit_note_subject).format(**known)
    headers = {
        "From": _mailbox(issuer, origin),
        "To": _mailbox(_line(letter.customer.name), target),
        "Subject": _encoded(f"{subject} - {issuer}" if issuer else subject),
        "Date": format_datetime(at),
        "Message-ID": _message_id(letter, letter.copy, origin),
        "Auto-Submitted": "auto-generated",
        "Content-Language": letter.language,
    }
    if letter.issuer.email and (own := _on_the_wire(letter.issuer.email)) != origin:
        headers["Reply-To"] = _mailbox(issuer, own)
    if letter.copy > 1:
        headers["References"] = _message_id(letter, 1, origin)
    text = (words.invoice if is_invoice else words.credit_note).format(**known)
    body = EmailMessage(SMTP)
    body.set_content(
        f"{words.greeting}\n\n{text}\n\n{words.closing}\n{issuer}", cte="quoted-printable"
    )
    main, sub = _TYPES[letter.file_name.rpartition(".")[2]]
    body.add_attachment(
        letter.content,
        maintype=main,
        subtype=sub,
        filename=letter.file_name,
        params={"charset": "utf-8"} if main == "text" else None,
    )
    head = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
    return Mail(origin, target, head.encode() + body.as_bytes())


def _message_id(letter: Letter, copy: int, sender: str) -> str:
    """The same for each try. A copy has its own, or the customer's mailbox would drop it."""
    domain = sender.rpartition("@")[2]
    name = f"{letter.number}.{copy}.{digest(letter.bill, letter.kind, letter.number)}"
    return f"<{name}@{domain if domain.isascii() else 'meterbook.invalid'}>"


def _on_the_wire(address: str) -> str:
    """Python's IDNA is the old one, which turns some names into others. Those stay as they are."""
    local, _, domain = address.rpartition("@")
    with suppress(UnicodeError):
        if (encoded := domain.encode("idna")).decode("idna") == domain.lower():
            domain = encoded.decode()
    is_atoms = all(local.split(".")) and "=?" not in local
    return f"{local}@{domain}" if is_atoms else f'"{local}"@{domain}'


def _line(text: str | None) -> str:
    printable = "".join(each if each.isprintable() else " " for each in text or "")
    return " ".join(printable.split())[:_NAME_CHARACTERS_MAX].strip()


def _encoded(text: str) -> str:
    if _PLAIN.fullmatch(text):
        return text
    return Header(text, "utf-8", header_name="Reply-To").encode(
        maxlinelen=_LINE_CHARACTERS_MAX, linesep="\r\n"
    )


def _mailbox(name: str, address: str) -> str:
    if not name:
        return address
    phrase = _encoded(name)
    gap = " " if len(f"Reply-To: {phrase} <{address}>") <= _LINE_CHARACTERS_MAX else "\r\n "
    return f"{phrase}{gap}<{address}>"
