"""Made-up bank files, whose control totals are worked out here from the formats' definitions."""

import re
from dataclasses import dataclass
from decimal import Decimal

import polars as pl

from meterbook.adapters.files.feeds.bank.reader import bank_format, open_bank_file
from meterbook.domain.feeds.header import Header
from meterbook.domain.feeds.source import FeedLayout

IBAN = "DE02100100109307118603"


@dataclass
class Read:
    frames: list[pl.DataFrame]
    header: Header
    warnings: list[str]

    def __getitem__(self, name):
        """A field's values, or else an attribute's."""
        rows = pl.concat(self.frames, how="diagonal")
        return rows[name if name in rows.columns else f"attribute:{name}"].to_list()


def reader_in(folder):
    def read(content, **layout):
        data = content.encode() if isinstance(content, str) else content
        path = folder / "feed"
        path.write_bytes(data)
        format = layout.get("format") or bank_format(data[: 2**16])
        file = open_bank_file(path, "feed", "0" * 64, format, FeedLayout(**layout))
        return Read(list(file.frames()), file.header, file.warnings)

    return read


def camt_entry(amount="10.00", side="CRDT", *, reference="", status="BOOK", day="03", more=""):
    return (
        f'<Ntry><Amt Ccy="EUR">{amount}</Amt><CdtDbtInd>{side}</CdtDbtInd>'
        f"<Sts><Cd>{status}</Cd></Sts><BookgDt><Dt>2025-03-{day}</Dt></BookgDt>"
        f"<ValDt><Dt>2025-03-05</Dt></ValDt><AcctSvcrRef>{reference}</AcctSvcrRef>"
        "<BkTxCd><Domn><Cd>PMNT</Cd><Fmly><Cd>RCDT</Cd><SubFmlyCd>ESCT</SubFmlyCd></Fmly></Domn>"
        f"<Prtry><Cd>N166</Cd></Prtry></BkTxCd>{more}</Ntry>\n"
    )


def camt_details(name="Ada Quill", more=""):
    return (
        "<TxDtls><Refs><EndToEndId>E2E-7</EndToEndId></Refs><RltdPties>"
        f"<Dbtr><Pty><Nm>{name}</Nm></Pty></Dbtr><DbtrAcct><Id><IBAN>FR76001</IBAN></Id></DbtrAcct>"
        "<Cdtr><Pty><Nm>Harbour Water</Nm></Pty></Cdtr></RltdPties>"
        f"<RmtInf><Ustrd>Invoice</Ustrd><Ustrd>88</Ustrd></RmtInf>{more}</TxDtls>"
    )


def camt_statement(*entries, id="S1", account=IBAN, more=""):
    return (
        f"<Stmt><Id>{id}</Id><Acct><Id><IBAN>{account}</IBAN></Id></Acct>\n"
        f"{more}\n{''.join(entries)}</Stmt>\n"
    )


def camt(*statements, time="06:00:00"):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.053.001.08"><BkToCstmrStmt>\n'
        f"<GrpHdr><MsgId>M1</MsgId><CreDtTm>2025-03-04T{time}</CreDtTm></GrpHdr>\n"
        f"{''.join(statements)}</BkToCstmrStmt></Document>\n"
    )


def bai2_group(*details, account="5501", currency="USD", status=1, day="250303"):
    """A group of one account, whose opening balance is -700. Details may have continuations."""
    amounts = (each.split(",")[2] for each in details if each.startswith("16,"))
    total = -700 + sum(int(each) for each in amounts if each.isdigit())
    return [
        f"02,,HARBOUR,{status},{day},,,2/",
        f"03,{account},{currency},010,-700,,/",
        *details,
        f"49,{total},{len(details) + 2}/",
        f"98,{total},1,{len(details) + 4}/",
    ]


def bai2(*groups, time="0600", width=""):
    records = [record for group in groups for record in group]
    total = sum(int(group[-1].split(",")[1]) for group in groups)
    header = f"01,HARBOUR,CLIENT,250304,{time},7,{width},,2/"
    return "\n".join([header, *records, f"99,{total},{len(groups)},{len(records) + 2}/", ""])


def nacha_entry(cents=1250, code=22, *, trace=1, name="ADA QUILL"):
    return f"6{code}123456780{'44001':17}{cents:010}{'INV-88':15}{name:22}  087654321{trace:07}"


def _nacha_totals(records):
    entries = [record for record in records if record[0] == "6"]
    debit = sum(int(each[29:39]) for each in entries if each[2] >= "5")
    credit = sum(int(each[29:39]) for each in entries if each[2] < "5")
    routing = sum(int(each[3:11]) for each in entries) % 10**10
    return sum(record[0] in "67" for record in records), f"{routing:010}{debit:012}{credit:012}"


def nacha_batch(*records, company="1990000001", sec="PPD", day="250305", number=1, settled=""):
    count, totals = _nacha_totals(records)
    end = f"87654321{number:07}"
    return [
        f"5200{'HARBOUR WATER':36}{company:10}{sec}{'BILLS':16}{day:6}{settled:3}1{end}",
        *records,
        f"8200{count:06}{totals}{company:35}{end}",
    ]


def nacha(*batches, created="2503040600A"):
    records = [record for batch in batches for record in batch]
    count, totals = _nacha_totals(records)
    blocks = (len(records) + 11) // 10
    header = f"101 8765432121990000001{created}094101{'HARBOUR BANK':23}HARBOUR WATER"
    lines = [header, *records, f"9{len(batches):06}{blocks:06}{count:08}{totals}"]
    lines += ["9" * 94] * (-len(lines) % 10)
    return "".join(f"{line:94}\n" for line in lines)


def mt940_entry(amount="12,50", mark="C", *, dates="2503030303", reference="", text="Bill 88"):
    banks = f"//{reference}" if reference else ""
    return f":61:{dates}{mark}{amount}NTRFNONREF{banks}\n" + (f":86:{text}\n" if text else "")


def mt940(*entries, account=IBAN, opening=100, number="7/1", days=("250302", "250303")):
    """A statement whose closing balance follows from its entries."""
    closing = Decimal(opening)
    for mark, amount in re.findall(r"(?m)^:61:[0-9 ]+(R?[CD])[A-Z]?([0-9,]+)", "".join(entries)):
        closing += Decimal(amount.replace(",", ".")) * (1 if mark in ("C", "RD") else -1)

    def balance(amount, day):
        return f"{'D' if amount < 0 else 'C'}{day}EUR{abs(amount):.2f}".replace(".", ",")

    return (
        f":20:DAILY\n:25:{account}\n:28C:{number}\n:60F:{balance(Decimal(opening), days[0])}\n"
        f"{''.join(entries)}:62F:{balance(closing, days[1])}\n-\n"
    )


def mt942(*entries, totals="", number="7/1"):
    return (
        f":20:INTERIM\n:25:{IBAN}\n:28C:{number}\n:34F:EUR0,\n:13D:2503031415+0100\n"
        f"{''.join(entries)}{totals}-\n"
    )


def ofx_entry(amount="12.50", kind="XFER", *, posted="20250303", id="B-20417", more=""):
    fitid = f"<FITID>{id}" if id else ""
    return f"<STMTTRN><TRNTYPE>{kind}<DTPOSTED>{posted}<TRNAMT>{amount}{fitid}{more}</STMTTRN>\n"


def ofx_statement(*entries, account="5501"):
    return (
        "<STMTTRNRS><STMTRS><CURDEF>USD\n"
        f"<BANKACCTFROM><BANKID>876543210<ACCTID>{account}<ACCTTYPE>CHECKING</BANKACCTFROM>\n"
        f"<BANKTRANLIST><DTSTART>20250301<DTEND>20250331\n{''.join(entries)}</BANKTRANLIST>"
        "<LEDGERBAL><BALAMT>7.00<DTASOF>20250331</LEDGERBAL></STMTRS></STMTTRNRS>\n"
    )


def ofx(*statements, made="20250401060000"):
    return (
        "OFXHEADER:100\nDATA:OFXSGML\nCHARSET:1252\n\n<OFX><SIGNONMSGSRSV1><SONRS>"
        f"<STATUS><CODE>0<SEVERITY>INFO</STATUS><DTSERVER>{made}</SONRS></SIGNONMSGSRSV1>\n"
        f"<BANKMSGSRSV1>{''.join(statements)}</BANKMSGSRSV1></OFX>\n"
    )
