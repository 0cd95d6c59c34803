"""The address of a listener."""

from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator

_CHARACTERS_MAX = 2000


def _checked(url: str) -> str:
    wanted = "it must be an address such as https://host/path"
    if len(url) > _CHARACTERS_MAX or not (url.isascii() and url.isprintable()) or " " in url:
        raise ValueError(f"{wanted}, in up to {_CHARACTERS_MAX:,} ASCII characters with no spaces")
    try:
        parts = urlsplit(url)
        is_sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_sound = False
    if not is_sound:
        raise ValueError(wanted)
    if "@" in parts.netloc:
        raise ValueError("it cannot hold a password, since it is recorded. Check the signature.")
    return url


Callback = Annotated[str, AfterValidator(_checked)]
