"""The seller and the buyer, and which of their fields the bill's tax categories call for."""

import re
from collections.abc import Collection, Iterator

from meterbook.adapters.einvoices.addresses import KOSOVO, address, countries
from meterbook.adapters.einvoices.issued import lacking
from meterbook.adapters.einvoices.model import CategoryCode, Party
from meterbook.domain.billing.agreement import Account, Issuer

_GREECE = "EL"


def party_faults(
    issuer: Issuer, account: Account, codes: Collection[CategoryCode]
) -> Iterator[str]:
    yield from lacking(issuer, "name", "country", "tax_id")
    identified = ("tax_id",) if "AE" in codes or "K" in codes else ()
    yield from lacking(account, "name", "country", *identified)
    for party, needs_vat_id in ((issuer, "K" in codes or "G" in codes), (account, "K" in codes)):
        whose = f"of the {party.KIND} {party.id}"
        if party.country and _country(party) not in countries():
            yield f"the country {whose}, {party.country}, is not in ISO 3166"
        if needs_vat_id and party.tax_id and not _vat_id(party):
            yield f"the tax_id {whose} must be a VAT identifier, which begins with its country"


def seller(issuer: Issuer, codes: Collection[CategoryCode]) -> Party:
    """An invoice outside the scope of VAT may state no VAT identifier as such (BR-O-02)."""
    vat_id = _vat_id(issuer)
    return Party(
        name=issuer.name or "",
        address=address(issuer.address, _country(issuer)),
        identifier=issuer.tax_id if "O" in codes or not vat_id else None,
        vat_id=None if "O" in codes else vat_id,
        tax_number=None if vat_id else issuer.tax_id,
        email=issuer.email,
        contact=issuer.contact,
    )


def buyer(account: Account, codes: Collection[CategoryCode]) -> Party:
    vat_id = _vat_id(account)
    return Party(
        name=account.name or "",
        address=address(account.address, _country(account)),
        identifier=account.id,
        vat_id=None if "O" in codes else vat_id,
        legal_id=None if vat_id else account.tax_id,
        email=account.email,
    )


def _country(party: Issuer | Account) -> str:
    return {"XK": KOSOVO, _GREECE: "GR"}.get(party.country or "", party.country or "")


def _vat_id(party: Issuer | Account) -> str | None:
    """A tax id is one if it begins with the code of a country (BR-CO-09)."""
    compact = re.sub(r"[\s.-]", "", party.tax_id or "").upper()
    return compact if compact[:2] in countries() or compact.startswith(_GREECE) else None
