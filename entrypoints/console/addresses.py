"""Where things are in the console. An id may hold any character, so none goes in unescaped."""

from typing import Any
from urllib.parse import quote, urlencode, urlsplit

_PLACES = {
    "account": "accounts",
    "bill": "bills",
    "billable_charge": "charges",
    "batch_run": "batches/history",
    "feed": "feeds",
    "meter": "meters",
    "transaction": "transactions",
    "usage_record": "records",
    "usage_transaction": "usage",
}


def address(*steps: object, **query: Any) -> str:
    given = {name: value for name, value in query.items() if value not in (None, "")}
    path = "/".join(quote(str(each), safe="") for each in steps)
    return f"/{path}?{urlencode(given)}" if given else f"/{path}"


def place_of(kind: str, key: str, feed: str | None = None) -> str:
    """What has no page of its own has its history."""
    return address(*_PLACES.get(kind, "history").split("/"), key, feed=feed)


def within_console(url: str | None) -> str:
    """Only its path and query, so that it cannot lead to another site."""
    try:
        parts = urlsplit(url or "/")
    except ValueError:
        return "/"
    path = "/" + quote(parts.path.lstrip("/"), safe="/%")
    return f"{path}?{quote(parts.query, safe='=&%+')}" if parts.query else path
