"""The mail server's settings. They are read at each send, and are never stored."""

import os

from meterbook.adapters.sending.server import MailSettings


def mail_settings() -> MailSettings:
    names = "METERBOOK_SMTP", "METERBOOK_SMTP_PASSWORD", "METERBOOK_MAIL_FROM"
    return MailSettings(*(os.environ.get(name, "") for name in names))
