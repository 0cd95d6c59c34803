"""The rate lab. Nothing in it is stored."""

import re
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.definitions.lookup import DEFINITIONS
from meterbook.application.overview import lab
from meterbook.domain.errors import Fault, InputError, NotFoundError, RefusedError
from meterbook.domain.rating.contract import RatingError
from meterbook.domain.rating.rate import Rate
from meterbook.entrypoints.console.page import OPERATOR, Answer, PageRequest, Pages, View

pages = Pages()

_RATES_MAX = 200
_UNSAFE = re.compile(r"[^\w ,-]")
_OPTIONS = ("timezone", "unit", "direction", "date_order", "decimal_mark", "time_label", "column")
_STARTER = """\
$SERVICE = 10.00 * MONTH_SHARE;
REVENUE $SERVICE "Service charge";

ALL KWH CHARGE 0.15 INTO $ENERGY;
REVENUE $ENERGY "Energy";
"""


def _view(visit: PageRequest, text: str, **shown: Any) -> View:
    rows = visit.services.commands.select(
        DEFINITIONS, order=("key",), limit=_RATES_MAX, kind=Rate.KIND
    )
    rates = visit.read(lambda work: work.config.get_all(Rate, [row.key for row in rows]))
    blank = {"faults": (), "warnings": (), "is_checked": False, "history": None, "comparison": None}
    return View(
        "lab", blank | shown | {"text": text, "rates": rates, "own": lab.FORM, "options": _OPTIONS}
    )


def _start(work: UnitOfWork, account: str | None, rate: str | None) -> tuple[str, dict[str, str]]:
    """The text and the riders of the rate that was chosen, or else of the account's."""
    owner = (
        work.config.get(Rate, rate)
        if rate
        else lab.metered_agreement(work, account)
        if account
        else None
    )
    found = lab.current_rate(work, owner) if owner else None
    return (found[1].source, found[1].riders) if found else (_STARTER, {})


@pages("GET /lab")
def open_lab(visit: PageRequest) -> Answer:
    try:
        return _view(visit, visit.read(_start, visit.text("account"), visit.text("rate"))[0])
    except RefusedError as error:
        return _view(visit, _STARTER, faults=[Fault(str(error))])


@pages("POST /lab", OPERATOR, files=("files", "tariffs"))
def use_lab(visit: PageRequest) -> Answer:
    text, action = "".join(visit.texts("form")).replace("\r\n", "\n"), visit.text("action")
    riders: dict[str, str] = {}
    shown: dict[str, Any] = {}
    try:
        if action == "load":
            return _view(visit, visit.read(_start, visit.text("account"), visit.text("rate"))[0])
        with suppress(NotFoundError, RefusedError):
            riders = visit.read(_start, visit.text("account"), visit.text("rate"))[1]
        form = visit.read(lab.checked_form, text, riders)
        shown |= {"warnings": form.warnings, "taxes": form.taxes}
        if action == "try":
            shown |= _tried(visit, text)
        elif action == "compare":
            shown["comparison"] = _compared(visit, text, riders)
        shown["is_checked"] = action == "check"
    except InputError as error:
        shown["faults"] = error.faults[:50]
    except (NotFoundError, RefusedError) as error:
        shown["faults"] = [Fault(str(error))]
    return _view(visit, text, **shown)


def _tried(visit: PageRequest, text: str) -> dict[str, Any]:
    from meterbook.entrypoints.console import charts

    if not (account := visit.text("account")):
        raise InputError("name an account to try the form on")
    history = visit.read(
        lambda work: lab.try_on_history(work, text, lab.metered_agreement(work, account))
    )
    periods = history.periods
    sides = {
        "Current tariff": [_total(each.current) for each in periods],
        "Your form": [_total(each.new) for each in periods],
    }
    labels = [f"{each.usage.start:%b %Y}" for each in periods]
    failures = (each.new for each in periods if isinstance(each.new, RatingError))
    faults = dict.fromkeys(Fault(each.cause, each.form, each.line) for each in failures)
    return {
        "history": history,
        "chart": charts.bars(labels, sides, history.currency),
        "faults": list(faults),
        "total": _total,
    }


def _total(outcome: object) -> Any:
    return outcome.totals.total if isinstance(outcome, lab.Priced) else None


def _compared(visit: PageRequest, text: str, riders: dict[str, str]) -> dict[str, Any]:
    if not (meters := visit.body.files.get("files")):
        raise InputError("choose a meter file, or drop one on the page")
    rates = visit.read(
        lambda work: [
            lab.current_rate(work, work.config.get(Rate, e)) for e in visit.texts("against")
        ]
    )
    forms = [
        ("Your form", text, riders),
        *((r.title, v.source, v.riders) for r, v in filter(None, rates)),
    ]
    with TemporaryDirectory() as folder:
        names = {
            _written(Path(folder, str(n)), name, source, own): name
            for n, (name, source, own) in enumerate(forms)
        }
        names |= {str(each): each.name for each in visit.body.files.get("tariffs", ())}
        found = visit.book.compare(meters, list(names), **visit.filters(*_OPTIONS))
    by_meter: dict[str, list[Any]] = {}
    for each in sorted(
        found.results, key=lambda each: (each.account, each.total is None, each.total)
    ):
        by_meter.setdefault(each.account, []).append(each)
    failures = dict.fromkeys(f"{each.account}: {each.message}" for each in found.issues)
    return {"found": found, "failures": list(failures), "names": names, "meters": by_meter}


def _written(folder: Path, title: str, source: str, riders: dict[str, str]) -> str:
    """As files, which is how a tariff is compared: a rider lies beside the form that names it."""
    folder.mkdir()
    for name, text in riders.items():
        (folder / f"{Path(name).name}.rate").write_text(text, "utf-8")
    (path := folder / f"{_UNSAFE.sub(' ', title)[:60]}.txt").write_text(source, "utf-8")
    return str(path)
