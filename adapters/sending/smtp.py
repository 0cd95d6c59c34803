"""Posts mails over one SMTP connection, which is opened again when it is lost.

A server takes a mail only at the dot that ends it. A failure before that dot is sure to have
sent nothing, and a silence after it leaves the mail in doubt.
"""

import re
import smtplib
import socket
import ssl
from base64 import b64encode
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime

from meterbook.adapters.sending.message import Mail, addresses, mail_of
from meterbook.adapters.sending.server import STARTTLS, TLS, MailServer
from meterbook.application.ports.outlets import InDoubtError, Letter, NotSentError, UnreachableError

ANSWER_SECONDS_MAX = 60
ACCEPTANCE_SECONDS_MAX = 600
"""As RFC 5321 advises for the answer to the dot, since giving up early makes doubt."""
LOSSES_IN_A_ROW_MAX = 3
_CLOSING, _LOGIN_NEEDED = 421, 530
_ENHANCED_CODE = re.compile(r"[245]\.\d{1,3}\.\d{1,3}(?!\S)")


class _LostError(NotSentError):
    """The connection has ended."""


class SmtpMailer:
    def __init__(self, server: MailServer) -> None:
        self._server, self._losses = server, 0
        self._open: smtplib.SMTP | None = None

    def check(self, letter: Letter) -> None:
        addresses(letter, self._server.sender)

    def post(self, letter: Letter, at: datetime, may_go: Callable[[], bool]) -> bool:
        mail = mail_of(letter, self._server.sender, at)
        losses, self._losses = self._losses, 0
        try:
            connection = self._offered(mail)
            if not may_go():
                self._reset()
                return False
            self._transmit(connection, mail)
        except _LostError as error:
            self._drop()
            self._losses = losses + 1
            if self._losses >= LOSSES_IN_A_ROW_MAX:
                raise UnreachableError(error.reason) from None
            raise
        except NotSentError:
            self._reset()
            raise
        except BaseException:
            self._drop()  # In the midst of a mail, a QUIT would wait in vain for its answer.
            raise
        return True

    def close(self) -> None:
        if self._open:
            with suppress(OSError):
                self._open.quit()
        self._drop()

    def _drop(self) -> None:
        if self._open:
            self._open.close()
        self._open = None

    def _reset(self) -> None:
        try:
            if self._open:
                self._open.rset()
        except OSError:
            self._drop()

    def _offered(self, mail: Mail) -> smtplib.SMTP:
        """Servers close a connection that is idle or has carried enough, so one more is tried."""
        if self._open:
            with suppress(_LostError):
                return _offer(self._open, mail)
            self._drop()
        self._open = _connected(self._server)
        return _offer(self._open, mail)

    def _transmit(self, connection: smtplib.SMTP, mail: Mail) -> None:
        _ask(connection, "DATA", "the mail", wanted=3)
        try:
            connection.send(re.sub(rb"(?m)^\.", b"..", mail.content))
        except OSError:
            raise _LostError("the connection was lost before the mail was whole") from None
        try:
            _wait_at_most(connection, ACCEPTANCE_SECONDS_MAX)
            connection.send(b".\r\n")
            code, text = connection.getreply()
        except OSError:
            code, text = 0, b""
        if code // 100 not in (2, 4, 5):
            self._drop()
            raise InDoubtError("the mail server got all of it, and gave no answer")
        _wait_at_most(connection, ANSWER_SECONDS_MAX)
        _require(code, text, "the mail")


def _wait_at_most(connection: smtplib.SMTP, seconds: int) -> None:
    if connection.sock:
        connection.sock.settimeout(seconds)


def _offer(connection: smtplib.SMTP, mail: Mail) -> smtplib.SMTP:
    options = f" SIZE={len(mail.content)}" if connection.has_extn("size") else ""
    if not mail.content.isascii():
        if not connection.has_extn("smtputf8"):
            reason = "an address is not ASCII, and the mail server lacks SMTPUTF8"
            raise NotSentError(reason, is_lasting=True)
        options += " BODY=8BITMIME SMTPUTF8"
    _ask(connection, f"MAIL FROM:<{mail.sender}>{options}", "the sender")
    _ask(connection, f"RCPT TO:<{mail.recipient}>", "the recipient")
    return connection


def _ask(connection: smtplib.SMTP, line: str, what: str, wanted: int = 2) -> None:
    try:
        connection.send(f"{line}\r\n".encode())
        code, text = connection.getreply()
    except OSError:
        raise _LostError("the connection to the mail server was lost") from None
    _require(code, text, what, wanted)


def _require(code: int, answer: bytes, what: str, wanted: int = 2) -> None:
    """A server's words often quote the address, so only its codes are part of the reason."""
    if code // 100 == wanted:
        return
    text = " ".join(answer.decode(errors="replace").split())[:300]
    enhanced, is_lasting = _ENHANCED_CODE.match(text), code // 100 == 5
    codes = f"{code} {enhanced[0]}" if enhanced else code
    reason = f"the mail server {'refused' if is_lasting else 'put off'} {what} ({codes})"
    detail = text[enhanced.end() :].strip() if enhanced else text
    if code == _LOGIN_NEEDED:
        raise UnreachableError(reason, detail)
    if code == _CLOSING or code // 100 not in (4, 5):
        raise _LostError(reason, detail)
    raise NotSentError(reason, detail, is_lasting=is_lasting)


def _connected(server: MailServer) -> smtplib.SMTP:
    connection: smtplib.SMTP | None = None
    place = server.host, server.port, _own_name()
    try:
        if server.scheme == TLS:
            connection = smtplib.SMTP_SSL(
                *place, timeout=ANSWER_SECONDS_MAX, context=ssl.create_default_context()
            )
        else:
            connection = smtplib.SMTP(*place, timeout=ANSWER_SECONDS_MAX)
        if connection.sock:  # Or the dot would wait for the acknowledgement of the content.
            connection.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if server.scheme == STARTTLS:
            connection.starttls(context=ssl.create_default_context())
        connection.ehlo_or_helo_if_needed()
        if server.user:
            _log_in(connection, server)
    except OSError as error:
        if connection:
            connection.close()
        raise UnreachableError(_cause(error)) from None
    return connection


def _own_name() -> str:
    """The standard library would ask DNS for it, which can take long."""
    name = socket.gethostname()
    return name if name.isascii() and "." in name else "[127.0.0.1]"


def _log_in(connection: smtplib.SMTP, server: MailServer) -> None:
    """The standard library's login takes only ASCII."""
    user, password = (e.encode(errors="surrogateescape") for e in (server.user, server.password))
    offered = connection.esmtp_features.get("auth", "").upper().split()
    if "PLAIN" in offered:
        lines = ["AUTH PLAIN " + b64encode(b"\0" + user + b"\0" + password).decode()]
    elif "LOGIN" in offered:
        lines = ["AUTH LOGIN", b64encode(user).decode(), b64encode(password).decode()]
    else:
        raise smtplib.SMTPAuthenticationError(504, b"")
    for line in lines:
        if (code := connection.docmd(line)[0]) != 334:
            break
    if code != 235:
        raise smtplib.SMTPAuthenticationError(code, b"")


def _cause(error: OSError) -> str:
    match error:
        case ssl.SSLCertVerificationError():
            return f"the mail server's certificate is not trusted ({error.verify_message})"
        case ssl.SSLError():
            return f"TLS with the mail server failed ({error.reason})"
        case smtplib.SMTPNotSupportedError():
            return "the mail server does not offer STARTTLS"
        case smtplib.SMTPAuthenticationError():
            return f"the mail server refused the login ({error.smtp_code})"
        case smtplib.SMTPResponseException():
            return f"the mail server refused the connection ({error.smtp_code})"
    return f"the mail server cannot be reached ({error.strerror or error})"
