"""Where a camt message has each value. Spaces separate the paths of different versions."""


def _account(element: str) -> str:
    return " ".join(
        f"{element}/Id/{kind}" for kind in ("IBAN", "Othr/Id", "BBAN", "UPIC", "PrtryAcct/Id")
    )


def _party(role: str) -> dict[str, str]:
    return {
        role: f"RltdPties/{role}/Nm RltdPties/{role}/Pty/Nm",
        f"{role} account": _account(f"RltdPties/{role}Acct"),
        f"{role} bank": " ".join(
            f"RltdAgts/{role}Agt/FinInstnId/{kind}" for kind in ("BIC", "BICFI", "CmbndId/BIC")
        ),
    }


HEADER = {
    "id": "GrpHdr/MsgId",
    "created": "GrpHdr/CreDtTm",
    "page": "GrpHdr/MsgPgntn/PgNb",
    "last page": "GrpHdr/MsgPgntn/LastPgInd",
}
STATEMENT = {
    "id": "Id",
    "account": _account("Acct"),
    "currency": "Acct/Ccy",
    "page": "StmtPgntn/PgNb RptPgntn/PgNb NtfctnPgntn/PgNb",
    "last page": "StmtPgntn/LastPgInd RptPgntn/LastPgInd NtfctnPgntn/LastPgInd",
}
CODES = {
    "domain": "BkTxCd/Domn/Cd",
    "family": "BkTxCd/Domn/Fmly/Cd",
    "sub_family": "BkTxCd/Domn/Fmly/SubFmlyCd",
    "proprietary": "BkTxCd/Prtry/Cd",
}
ENTRY = CODES | {
    "entry_reference": "NtryRef",
    "amount": "Amt",
    "direction": "CdtDbtInd",
    "reversal": "RvslInd",
    "status": "Sts Sts/Cd Sts/Prtry",
    "booked": "BookgDt/Dt BookgDt/DtTm",
    "valued": "ValDt/Dt ValDt/DtTm",
    "reference": "AcctSvcrRef",
    "text": "AddtlNtryInf",
}
BATCH = {"count": "Btch/NbOfTxs", "id": "Btch/PmtInfId"}
DETAIL = {
    **_party("Dbtr"),
    **_party("Cdtr"),
    "reference": "Refs/AcctSvcrRef",
    "end_to_end": "Refs/EndToEndId",
    "mandate": "Refs/MndtId",
    "creditor_reference": "RmtInf/Strd/CdtrRefInf/Ref RmtInf/Strd/CdtrRefInf/CdtrRef",
    "purpose": "Purp/Cd Purp/Prtry",
    "return_reason": "RtrInf/Rsn/Cd RtrInf/Rsn/Prtry RtrInf/RtrRsn/Cd RtrInf/RtrRsn/Prtry",
    "remittance": "RmtInf/Ustrd",
    "text": "AddtlTxInf",
}
SUMMARY = {
    "count of entries": "TtlNtries/NbOfNtries",
    "sum of entries": "TtlNtries/Sum",
    "net amount": "TtlNtries/TtlNetNtryAmt TtlNtries/TtlNetNtry/Amt",
    "net direction": "TtlNtries/CdtDbtInd TtlNtries/TtlNetNtry/CdtDbtInd",
    "count of credits": "TtlCdtNtries/NbOfNtries",
    "sum of credits": "TtlCdtNtries/Sum",
    "count of debits": "TtlDbtNtries/NbOfNtries",
    "sum of debits": "TtlDbtNtries/Sum",
}
