"""An account's master data, as the tables that rate forms know."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta

from meterbook.domain.billing.agreement import Account, AccountLink, ServiceAgreement
from meterbook.domain.rating.tables import ACCOUNT_ID, Fields
from meterbook.domain.values.effective import Effective, at_start, closed
from meterbook.domain.values.number import plain
from meterbook.domain.values.period import Period


def account_row(account: Account, period: Period, zone: str) -> Fields:
    """Its attributes are those in force as the period starts."""
    found = {
        name.upper(): at_start(each, period, zone) for name, each in account.attributes.items()
    }
    own = {
        ACCOUNT_ID: account.id,
        "ID": account.id,
        "UIDACCOUNT": account.id,
        "NAME": account.name,
        "ADDRESS": account.address,
        "CURRENCY": account.currency,
        "BILLCYCLECODE": account.bill_cycle,
        "CONTRACT": account.contract,
    }
    return _filled({name: each.value for name, each in found.items() if each} | _filled(own))


def history_rows(
    table: str, account: Account, agreements: Callable[[], Sequence[ServiceAgreement]]
) -> list[Fields]:
    """Oldest first."""
    if table == "ACCTRATECODEHIST":
        links = list(_rate_codes(agreements()))
    elif table in ("ACCTOVERRIDEHIST", "ACCTNAMEOVERHIST"):
        links = [each for each in account.overrides if bool(each.name) == ("NAME" in table)]
    else:
        links = list(account.factors if table == "ACCTFACTORHIST" else account.riders)
    rows = [
        {ACCOUNT_ID: account.id, "CODE": each.code, "NAME": each.name, "STRVAL": each.text}
        | {"VAL": None if each.value is None else plain(each.value)}
        | dates_of(each)
        for each in links
    ]
    return sorted(map(_filled, rows), key=lambda row: row.get("STARTTIME", ""))


def dates_of(entry: Effective) -> dict[str, str | None]:
    """STOPTIME is the last second."""
    stop = entry.end and entry.end - timedelta(seconds=1)
    return {"STARTTIME": _text(entry.start), "STOPTIME": _text(stop)}


def _text(moment: datetime | None) -> str | None:
    return moment.isoformat(" ", "seconds") if moment else None


def _rate_codes(agreements: Iterable[ServiceAgreement]) -> Iterator[AccountLink]:
    for agreement in agreements:
        for each in (each for each in closed(agreement.rates) if each.overlaps(agreement)):
            starts, ends = (
                [at.replace(tzinfo=None) for at in edges if at]
                for edges in ((each.start, agreement.start), (each.end, agreement.end))
            )
            code = agreement.rate_code or each.rate.rpartition(":")[2]
            yield AccountLink(
                code=code, start=max(starts, default=None), end=min(ends, default=None)
            )


def _filled(row: Mapping[str, str | None]) -> dict[str, str]:
    return {column: text for column, text in row.items() if text}
