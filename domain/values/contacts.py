"""Countries, languages, mail addresses and bank accounts, and the reference for a payment."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator

Language = Literal["en", "de", "fr", "es", "nl"]

_EMAIL = re.compile(r"[\w!#$%&'*+/=?^`{|}~.-]{1,64}@[\w-]+(\.[\w-]+)*")


def _country(text: str) -> str:
    if not re.fullmatch("[A-Za-z]{2}", text):
        raise ValueError(f"{text[:40]!r} is not a country's code of two letters, such as DE")
    return "GB" if text.upper() == "UK" else text.upper()


def _email(text: str) -> str:
    if len(text) > 254 or not _EMAIL.fullmatch(text):
        raise ValueError(f"{text[:60]!r} is not one mail address, such as name@example.com")
    return text


def _remainder(text: str) -> int:
    """By ISO 7064, MOD 97-10, with the first four characters moved to the end."""
    return int("".join(str(int(each, 36)) for each in text[4:] + text[:4])) % 97


def _iban(text: str) -> str:
    iban = "".join(text.split()).upper()
    if not re.fullmatch("[A-Z]{2}[0-9]{2}[A-Z0-9]{11,30}", iban) or _remainder(iban) != 1:
        raise ValueError(f"{text[:50]!r} is not an IBAN, or its check digits are wrong")
    return iban


def _bic(text: str) -> str:
    if not re.fullmatch("[A-Z0-9]{4}[A-Z]{2}[A-Z0-9]{2}([A-Z0-9]{3})?", text.upper()):
        raise ValueError(f"{text[:40]!r} is not a BIC of 8 or 11 characters")
    return text.upper()


Country = Annotated[str, AfterValidator(_country)]
Email = Annotated[str, AfterValidator(_email)]
Iban = Annotated[str, AfterValidator(_iban)]
Bic = Annotated[str, AfterValidator(_bic)]


def creditor_reference(number: int) -> str:
    """By ISO 11649: RF, two check digits, and the number."""
    return f"RF{98 - _remainder(f'RF00{number:08}'):02}{number:08}"
