"""The parties and references in an entry's narrative (:86:), for which SWIFT sets no structure.

German banks, and some to their east, number its parts: `166?00CREDIT?20SVWZ+Bill 7?32Ada Quill`.
Dutch banks tag them: `/NAME/Ada Quill/REMI/Bill 7`, or `NAAM: Ada Quill OMSCHRIJVING: Bill 7`.
Any other narrative is all remittance text.
"""

import re

PARTS = (
    *("transaction_code", "end_to_end_id", "mandate_id", "creditor_reference", "counterparty"),
    *("counterparty_account", "counterparty_bank", "purpose", "return_reason", "remittance"),
    "text",
)
Parts = dict[str, str]

_LINE_CHARACTERS = 65
_SUBFIELD_CHARACTERS = 27
_NUMBERED = re.compile(r"\s*([0-9]{3,4})?([?>~^<])[0-9]{2}")
_PURPOSE_SUBFIELDS = (*range(20, 30), *range(60, 66))
_RETURN_KEYS = re.compile("9[0-3][0-9]")
_SEPA_KEYWORD = re.compile(r"(EREF|KREF|MREF|CRED|DEBT|SVWZ|ABWA|ABWE|COAM|OAMT|IBAN|BIC|PURP)\+")
_SEPA_LABEL = re.compile(r"\b(EREF|MREF): (\S+)")
_BANKS_NOTICE = "MTLG:"
_ROLES = ("ORDP", "BENM", "ULTC", "ULTD", "ULTB")
_CODES = (
    *_ROLES,
    *("ACCW", "ADDR", "BBAN", "BIC", "BUSP", "CD", "CDTRREF", "CDTRREFTP", "CHGS", "CNTP", "CSID"),
    *("EREF", "EXCH", "IBAN", "ID", "IREF", "ISDT", "ISSR", "MARF", "NAME", "NRTX", "OCMT", "PREF"),
    *("PURP", "REMI", "RTRN", "SVCL", "SWOC", "SWOD", "TRCD", "TRTP"),
)
_CODE = re.compile(rf"/({'|'.join(_CODES)})(?=/)")
_REMITTANCE_KIND = re.compile(r"USTD//?|(STRD)/(?:CUR|ISO)?/")
_LABEL = re.compile(
    r"/?\b(REK|IBAN|BIC|NAAM|OMSCHRIJVING|KENMERK|BETALINGSKENM\.|MACHTIGING|INCASSANT|VOOR"
    r"|ID DEBITEUR): "
)


def parts_of(lines: list[str], is_from_payer: bool) -> Parts:
    """`is_from_payer` says that the other side is the one who ordered the payment."""
    whole = "".join(lines)
    if start := _NUMBERED.match(whole):
        parts = _numbered(whole, start[1] or "", start[2])
    elif whole.lstrip().startswith("/") and _CODE.search(whole):
        parts = _tagged(whole, is_from_payer)
        if not any(parts.values()):
            parts = {"remittance": _unwrapped(lines, _LINE_CHARACTERS)}
    else:
        whole = _unwrapped(lines, _LINE_CHARACTERS)
        parts = _labelled(whole) if "NAAM: " in whole else {"remittance": whole}
    return {name: " ".join(text.split()) for name, text in (parts | {"text": whole}).items()}


def _unwrapped(lines: list[str], width: int) -> str:
    """Only a full line may end in the middle of a word. Some banks count bytes."""
    return "".join(
        line if width in (len(line), len(line.encode(errors="replace"))) else f"{line} "
        for line in lines
    )


def _split(mark: re.Pattern[str], text: str) -> tuple[str, Parts]:
    """The text before the first mark, and that after each. Of two like marks the first counts."""
    before, *rest = mark.split(text)
    return before, dict(reversed(list(zip(rest[::2], rest[1::2], strict=True))))


def _numbered(text: str, code: str, separator: str) -> Parts:
    subfields: dict[int, str] = {}
    _, *rest = re.split(rf"{re.escape(separator)}([0-9]{{2}})", text)
    for number, value in zip(rest[::2], rest[1::2], strict=True):
        subfields[int(number)] = subfields.get(int(number), "") + value

    def joined(*numbers: int) -> str:
        lines = [subfields[number] for number in numbers if number in subfields]
        return _unwrapped(lines, max([_SUBFIELD_CHARACTERS, *map(len, lines)]))

    get = subfields.get
    purpose, _, notice = joined(*_PURPOSE_SUBFIELDS).partition(_BANKS_NOTICE)
    before, sepa = _split(_SEPA_KEYWORD, purpose)
    sepa = dict(_SEPA_LABEL.findall(purpose)) | sepa
    # Triodos has the other side's account in 10, and the statement's own in 31.
    account = get(10, "") if (code, separator) == ("000", ">") else get(38) or get(31, "")
    return {
        "transaction_code": code,
        "end_to_end_id": sepa.get("EREF", ""),
        "mandate_id": sepa.get("MREF", ""),
        "counterparty": joined(32, 33),
        "counterparty_account": account if account.strip("0 ") else sepa.get("IBAN", ""),
        "counterparty_bank": get(30) or sepa.get("BIC", ""),
        "purpose": sepa.get("PURP", ""),
        "return_reason": key if _RETURN_KEYS.fullmatch(key := get(34, "").strip()) else "",
        "remittance": f"{before} {sepa.get('SVWZ', '')} {notice}",
    }


def _tagged(text: str, is_from_payer: bool) -> Parts:
    tags: Parts = {}
    names: Parts = {}
    role = previous = ""
    _, *rest = _CODE.split(text)
    for code, slashed in zip(rest[::2], rest[1::2], strict=True):
        value = slashed[1:].rstrip("/ ")
        role = code if code in _ROLES else role if code in ("NAME", "ADDR", "ID") else ""
        if code == "NAME":
            names.setdefault(role, value)
        key = "purpose" if (previous, code) == ("PURP", "CD") else code
        # With a slash in it, a party is an account, a name and more, in an order of the bank's own.
        tags[key] = tags.get(key) or ("" if code in _ROLES and "/" in value else value)
        previous = code
    get = tags.get
    # The parties keep their roles when a payment comes back.
    other, own = ("ORDP", "BENM") if is_from_payer != ("RTRN" in tags) else ("BENM", "ORDP")
    account, bank, name, *_ = *get("CNTP", "").split("/"), "", ""
    remittance, reference = get("REMI", ""), get("CDTRREF", "")
    if kind := _REMITTANCE_KIND.match(remittance):
        remittance = remittance[kind.end() :]
        remittance, reference = ("", remittance) if kind[1] else (remittance, reference)
    return {
        "end_to_end_id": get("EREF", ""),
        "mandate_id": get("MARF", ""),
        "creditor_reference": reference,
        # A bank that names one party alone names the other side, in whichever role.
        "counterparty": name or names.get(other) or get(other) or names.get("", names.get(own, "")),
        "counterparty_account": account or get("IBAN") or get("BBAN", ""),
        "counterparty_bank": bank or get("BIC", ""),
        "purpose": get("purpose") or get("PURP", ""),
        "return_reason": get("RTRN", ""),
        "remittance": remittance,
    }


def _labelled(text: str) -> Parts:
    before, labels = _split(_LABEL, text)
    get = labels.get
    return {
        "end_to_end_id": get("KENMERK", ""),
        "mandate_id": get("MACHTIGING", ""),
        "creditor_reference": get("BETALINGSKENM.", ""),
        "counterparty": get("NAAM", ""),
        "counterparty_account": get("IBAN") or get("REK", ""),
        "counterparty_bank": get("BIC", ""),
        "remittance": get("OMSCHRIJVING", before),
    }
