"""Bills, their lines and their invoices."""

from datetime import datetime
from decimal import Decimal
from importlib.util import find_spec
from typing import Any

from meterbook.application.billing.rows import BILLS
from meterbook.application.commands.paging import cursor_at, place_of
from meterbook.application.overview.bill import LineTrail, bill_overview, line_trail
from meterbook.application.overview.today import counts
from meterbook.domain.errors import NotFoundError
from meterbook.domain.metering.series import Series
from meterbook.domain.values.zone import instant
from meterbook.entrypoints.console.addresses import address
from meterbook.entrypoints.console.page import (
    APPROVER,
    Answer,
    Confirmation,
    PageRequest,
    Pages,
    Redirect,
    View,
)
from meterbook.entrypoints.console.pages.metering import drawn
from meterbook.entrypoints.console.pages.todos import open_about
from meterbook.entrypoints.console.rendering import count, money
from meterbook.entrypoints.http.api import INVOICES
from meterbook.entrypoints.http.operation import Reply

pages = Pages()

_LINES = 200
_READINGS = 24


def _page(visit: PageRequest, length: int, size: int) -> tuple[range, dict[str, str | None]]:
    """The places on this page of a list that never changes, and the cursor of the next."""
    first = place_of(cursor, int)[0] if (cursor := visit.text("cursor")) else 0
    following = cursor_at(first + size) if first + size < length else None
    return range(first, min(first + size, length)), {"next": following}


@pages("GET /bills")
def bill_list(visit: PageRequest) -> Answer:
    found = visit.book.billing.list(
        **visit.filters("account", "status"), **visit.paging, newest_first=True
    )
    return View(
        "bills",
        {
            "found": found,
            "statuses": visit.read(
                lambda work: counts(work, BILLS, "status", account=visit.text("account"))
            ),
        },
    )


@pages("GET /bills/{bill}")
def bill(visit: PageRequest) -> Answer:
    at = visit.number("at")
    overview = visit.read(bill_overview, visit.path["bill"], at)
    places, found = _page(visit, len(overview.shown.lines), _LINES)
    todos = open_about(visit, *(each.id for each in overview.now.segments))
    return View(
        "bill",
        {
            "overview": overview,
            "at": at,
            "places": places,
            "found": found,
            "todos": todos,
            "has_pdf": bool(find_spec("typst")),
        },
    )


@pages("GET /bills/{bill}/lines/{number}")
def line(visit: PageRequest) -> Answer:
    if not (number := visit.path["number"]).isascii() or not number.isdecimal() or len(number) > 9:
        raise NotFoundError("the bill has no such line")
    trail = visit.read(line_trail, visit.path["bill"], int(number))
    shown = {
        "trail": trail,
        "number": int(number),
        "charts": list(map(drawn, trail.curves)),
        "found": None,
    }
    if trail.usage:
        shown |= _readings(visit, trail)
    elif trail.charge and trail.charge.state.is_of_feeds:
        shown["found"] = visit.book.transactions.list(charge=trail.line.source, **visit.paging)
    return View("line", shown)


def _readings(visit: PageRequest, trail: LineTrail) -> dict[str, Any]:
    behind = [(curve, *curve.behind(trail.line.determinants)) for curve in trail.curves]
    places, found = _page(visit, max((len(series) for *_, series in behind), default=0), _READINGS)
    readings = [
        (curve, band, len(series), [_reading(series, n) for n in places if n < len(series)])
        for curve, band, series in behind
    ]
    meters = {each.meter for each in trail.curves}
    files = [each for each in visit.book.explain(trail.bill.id).readings if each.meter in meters]
    return {"found": found, "readings": readings, "files": files}


def _reading(series: Series, place: int) -> tuple[datetime, Decimal, bool]:
    value = Decimal(int(series.values[place])).scaleb(-series.scale)
    return instant(series.starts[place]), value, bool(series.quality[place])


@pages("GET /bills/{bill}/invoice/{format}")
def invoice(visit: PageRequest) -> Answer:
    found = visit.book.billing.show(visit.path["bill"])
    kind: Any = visit.path["format"]
    document = visit.book.billing.invoice(found.id, format=kind)
    name = {
        "Content-Disposition": f'attachment; filename="invoice-{found.number or found.id}.{kind}"'
    }
    return Reply(document, media_type=INVOICES[kind], headers=name)


@pages("POST /bills/{bill}/verify")
def verify(visit: PageRequest) -> Answer:
    found = visit.book.audit.verify(bill=visit.path["bill"])
    replayed = f"Replayed {count(found.events, 'event')}, and calculated the bill again."
    lines = [f"{each.subject}: {each.message}" for each in found.differences]
    verdict = "Everything agrees." if found.ok else "It does not agree with its records:"
    return Redirect(
        address("bills", visit.path["bill"]),
        "\n".join([f"{replayed} {verdict}", *lines]),
        not found.ok,
    )


@pages("POST /bills/{bill}/complete", APPROVER)
def complete(visit: PageRequest) -> Answer:
    (done,) = visit.book.billing.complete(visit.path["bill"]).bills
    return Redirect(address("bills", done.id), f"It is complete, as bill {done.number}.")


def _question(
    visit: PageRequest, title: str, consequence: str, button: str, *, asks_why: bool
) -> Confirmation:
    found = visit.book.billing.show(visit.path["bill"])
    total = f"{money(found.total)} {found.currency}"
    item = f"Bill {found.number or found.id}, account {found.account}, {total}"
    return Confirmation(title, consequence, button, [item], asks_why)


@pages("POST /bills/{bill}/cancel", APPROVER)
def cancel(visit: PageRequest) -> Answer:
    if not visit.is_confirmed:
        consequence = "It is reversed, and the next billing run bills its usage again."
        return _question(visit, "Cancel this bill?", consequence, "Cancel the bill", asks_why=True)
    done = visit.book.billing.cancel(visit.path["bill"], **visit.filters("reason"))
    return Redirect(address("bills", done.id), "The bill is canceled.")


@pages("POST /bills/{bill}/rebill", APPROVER)
def rebill(visit: PageRequest) -> Answer:
    if not visit.is_confirmed:
        consequence = "A new bill is made, and left pending. This one stands until then."
        return _question(visit, "Bill this again?", consequence, "Rebill", asks_why=False)
    done = visit.book.billing.rebill(visit.path["bill"], hold=True)
    if not done.bills:
        causes = (
            "\n".join(each.message for each in done.issues) or "A pending bill replaces it already."
        )
        return Redirect(address("bills", visit.path["bill"]), causes, is_failure=True)
    return Redirect(
        address("bills", done.bills[0].id), "This is the new bill. Look it over, then complete it."
    )
