"""Which mail server to use, and how. There is no default."""

from dataclasses import dataclass, field
from urllib.parse import unquote, urlsplit

from pydantic import TypeAdapter, ValidationError

from meterbook.domain.errors import InputError
from meterbook.domain.values.contacts import Email

STARTTLS, TLS, PLAIN = "smtp", "smtps", "smtp+plain"
_PORTS = {STARTTLS: 587, TLS: 465, PLAIN: 25}
_FORM = "It is written smtp://USER@HOST:PORT, or with smtps:// or smtp+plain://."


@dataclass(frozen=True)
class MailSettings:
    """As the environment gives them."""

    url: str
    password: str = field(repr=False)
    sender: str


@dataclass(frozen=True)
class MailServer:
    scheme: str
    host: str
    port: int
    user: str
    password: str = field(repr=False)
    sender: str | None
    """In place of the issuer's address."""


def mail_server(given: str | None, settings: MailSettings) -> MailServer:
    """No message quotes the URL, which may have a password in it by mistake."""
    if not (url := given or settings.url):
        raise InputError(
            "no mail server is named. Set METERBOOK_SMTP or give --smtp, "
            "or else send with --folder or --print."
        )
    try:
        parts = urlsplit(url)
        host, port = (parts.hostname or "").encode("idna").decode(), parts.port
    except ValueError:
        raise InputError(f"the mail server's URL cannot be read. {_FORM}") from None
    if parts.password is not None:
        raise InputError("put the password in METERBOOK_SMTP_PASSWORD, and not in the URL")
    rest = parts.path.strip("/") or parts.query or parts.fragment
    if parts.scheme not in _PORTS or not host or rest or port == 0:
        raise InputError(f"the mail server's URL cannot be read. {_FORM}")
    user, password = unquote(parts.username or ""), settings.password
    if user and parts.scheme == PLAIN:
        raise InputError("a password is never sent without TLS. Use smtp:// or smtps://.")
    if user and not password:
        raise InputError("the mail server's URL has a user, so set METERBOOK_SMTP_PASSWORD")
    sender = _sender(settings.sender)
    return MailServer(parts.scheme, host, port or _PORTS[parts.scheme], user, password, sender)


def _sender(given: str) -> str | None:
    try:
        return TypeAdapter[str](Email).validate_python(given) if given else None
    except ValidationError:
        raise InputError("METERBOOK_MAIL_FROM is not one address, such as a@example.com") from None
