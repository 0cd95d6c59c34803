"""Functions that load and save the terms of a contract."""

from collections import defaultdict
from collections.abc import Iterator

from meterbook.domain.rating.contract import ReportRow
from meterbook.domain.rating.functions.definition import Name, function
from meterbook.domain.rating.limits import NAME_CHARACTERS_MAX
from meterbook.domain.rating.runtime import records
from meterbook.domain.rating.runtime.run import Run
from meterbook.domain.rating.runtime.values import Array, Cell, RunError, Stem, to_date, to_text
from meterbook.domain.rating.tables import ContractTerms, Fields, level_of
from meterbook.domain.values.number import ONE, ZERO

_PREFIXES = {
    "CONTRACT": "CONT",
    "GROUP": "GRUP",
    "ITEM": "ITEM",
    "PRODUCT": "IPRD",
    "DETAILS": "DTLS",
}
_ERRORS = {
    1: "no term was found",
    2: "more than one term was found",
    3: "a column of the term has the name of a predefined tail",
    4: f"a term's identifier would have over {NAME_CHARACTERS_MAX} characters",
}
_OWN_TAILS = ("CONTRACTID", "ERRORRETURN")
_STEPS = 40


def _item_level(table: str) -> str:
    if (level := table.strip().upper()) not in ("ITEM", "PRODUCT", "DETAILS"):
        raise RunError(f'the table is "ITEM", "PRODUCT" or "DETAILS", not "{table[:40]}"')
    return level


def _failed(run: Run, code: int, cause: str = "") -> int:
    text = cause or _ERRORS[code]
    run.report.append(ReportRow(statement="REPORT", label="Terms", identifier="", value=text))
    return code


def _matching(
    run: Run, level: str, wanted: Stem, *more: str
) -> tuple[ContractTerms | None, list[Fields]]:
    contract = run.definition(ContractTerms, to_text(wanted.value("CONTRACTID")))
    if contract is None:
        return None, []
    columns = ("REVISION", *ContractTerms.LEVELS[level], *more)
    given = records.as_fields(run, wanted)

    def key(row: Fields) -> str:
        return records.key_of(contract, {"TERMTYPE": "-"} | {c: row.get(c, "") for c in columns})

    rows = records.rows_of(run, contract).values()
    run.spend(len(rows) * 10)
    sought = (
        key({"TERMTYPE": ""} | given) if "TERMTYPE" not in more or given.get("TERMTYPE") else None
    )
    return contract, [row for row in rows if level_of(row) == level and key(row) == sought]


def _as_stem(run: Run, contract: ContractTerms, row: Fields) -> Stem:
    stem = records.as_stem(run, contract, {k: v for k, v in row.items() if k != "LEVEL"})
    stem["CONTRACTID"] = Cell(contract.id, {})
    return stem


def _load(run: Run, level: str, wanted: Stem) -> Stem:
    """The term in force at STARTTIME: of those that have begun and not ended, the latest."""
    contract, rows = _matching(run, level, wanted, "TERMTYPE", "TERMCATEGORY")
    if contract and wanted.value("STARTTIME") is not None:
        first = to_date(wanted.value("STARTTIME"), run.zone)
        last = to_date((level == "DETAILS" and wanted.value("STOPTIME")) or first, run.zone)
        rows = [row for row in rows if records.in_force(run, contract, row, first, last)]
        if first == last:
            rows = _in_order(run, contract, rows)[-1:]
    code = 1 if not rows else 2 if rows[1:] else 3 if rows[0].keys() & _OWN_TAILS else 0
    if code or contract is None:
        return Stem.of(ERRORRETURN=ONE * _failed(run, code))
    return Stem(_as_stem(run, contract, rows[0]) | Stem.of(ERRORRETURN=ZERO))


def _in_order(run: Run, contract: ContractTerms, rows: list[Fields]) -> list[Fields]:
    def start(row: Fields) -> float:
        found = records.read(run, contract, row, "STARTTIME")
        return to_date(found, run.zone).timestamp() if found else float("-inf")

    return sorted(rows, key=start)


def _load_all(run: Run, level: str, wanted: Stem) -> int:
    contract, rows = _matching(run, level, wanted)
    if contract is None or not rows:
        return _failed(run, 1)
    by_name: defaultdict[str, list[Fields]] = defaultdict(list)
    for row in _in_order(run, contract, rows):
        parts = (_PREFIXES[level], row["TERMTYPE"], row.get("TERMCATEGORY"))
        by_name["_".join(filter(None, parts)).upper()].append(row)
    if any(row.keys() & _OWN_TAILS for row in rows):
        return _failed(run, 3)
    if max(map(len, by_name)) > NAME_CHARACTERS_MAX:
        return _failed(run, 4)
    for name, found in by_name.items():
        cells = [Cell(_as_stem(run, contract, row), {}) for row in found]
        for stale in (name, f"#{name}"):
            run.cells.pop(stale, None)
        if len(cells) == 1:
            run.cells[name] = cells[0]
        else:
            run.cells[f"#{name}"] = Cell(Array(enumerate(cells, 1)), {})
    return 0


def _save(run: Run, level: str, term: Stem) -> int:
    contract = run.definition(ContractTerms, to_text(term.value("CONTRACTID")))
    if contract is None:
        return _failed(run, 1, "the term was not saved: there is no such contract")
    fields = {k: v for k, v in records.as_fields(run, term).items() if k not in _OWN_TAILS}
    fields["LEVEL"] = level
    try:
        records.require_writable(contract)
        records.key_of(contract, fields)
    except RunError as error:
        return _failed(run, 1, f"the term was not saved: {error}")
    records.save_row(run, contract, fields, None)
    return 0


def _terms_held(run: Run, level: str) -> Iterator[tuple[str, Stem]]:
    run.spend(len(run.cells) // 8)
    for name, cell in list(run.cells.items()):
        if name.lstrip("#").startswith(f"{_PREFIXES[level]}_"):
            held = cell.value.values() if isinstance(cell.value, Array) else [cell]
            yield from ((name, each.value) for each in held if isinstance(each.value, Stem))


def _save_all(run: Run, level: str, owner: Stem, clear: str) -> int:
    """A stem that was not loaded has its type and category in its name: PREFIX_TYPE_CATEGORY."""
    columns, code = ("CONTRACTID", "REVISION", *ContractTerms.LEVELS[level]), 0
    for name, term in _terms_held(run, level):
        stated = [c for c in columns if c in term]
        if any(to_text(term.value(c)).upper() != to_text(owner.value(c)).upper() for c in stated):
            continue
        kind, _, category = name.partition("_")[2].rpartition("_")
        named = Stem.of(TERMTYPE=kind or category, TERMCATEGORY=category if kind else None)
        known = {} if "TERMTYPE" in term else named
        code |= _save(run, level, Stem({c: owner[c] for c in columns if c in owner} | known | term))
        if clear.strip().upper() == "Y":
            run.cells.pop(name, None)
    return code


@function("LOADCONTRACTTERM", steps=_STEPS)
def load_contract_term(run: Run, term: Stem) -> Stem:
    """One term of a contract, by its type and category. ERRORRETURN is 0 if it was found."""
    return _load(run, "CONTRACT", term)


@function("LOADGROUPTERM", steps=_STEPS)
def load_group_term(run: Run, term: Stem) -> Stem:
    """One term of a contract's group of items."""
    return _load(run, "GROUP", term)


@function("LOADITEMTERM", steps=_STEPS)
def load_item_term(run: Run, term: Stem, level: Name) -> Stem:
    """One term of a contract's item, at the level "ITEM", "PRODUCT" or "DETAILS"."""
    return _load(run, _item_level(level), term)


@function("LOADCONTRACTTERMALL", steps=_STEPS)
def load_contract_terms(run: Run, contract: Stem) -> int:
    """Load each term into CONT_type_category, an array if it has several starts. Gives 0."""
    return _load_all(run, "CONTRACT", contract)


@function("LOADGROUPTERMALL", steps=_STEPS)
def load_group_terms(run: Run, group: Stem) -> int:
    """Load each term of a group into GRUP_type_category."""
    return _load_all(run, "GROUP", group)


@function("LOADITEMTERMALL", steps=_STEPS)
def load_item_terms(run: Run, item: Stem, level: Name) -> int:
    """Load each term of an item into ITEM_, IPRD_ or DTLS_type_category."""
    return _load_all(run, _item_level(level), item)


@function("SAVECONTRACTTERM", steps=_STEPS)
def save_contract_term(run: Run, term: Stem) -> int:
    """Save one term of a writable contract. Gives 0, or 1 if it cannot be saved."""
    return _save(run, "CONTRACT", term)


@function("SAVEGROUPTERM", steps=_STEPS)
def save_group_term(run: Run, term: Stem) -> int:
    """Save one term of a group."""
    return _save(run, "GROUP", term)


@function("SAVEITEMTERM", steps=_STEPS)
def save_item_term(run: Run, term: Stem, level: Name) -> int:
    """Save one term of an item."""
    return _save(run, _item_level(level), term)


@function("SAVECONTRACTTERMALL", steps=_STEPS)
def save_contract_terms(run: Run, contract: Stem, clear: str = "N") -> int:
    """Save a contract's CONT_ stems. "Y" clears them afterwards."""
    return _save_all(run, "CONTRACT", contract, clear)


@function("SAVEGROUPTERMALL", steps=_STEPS)
def save_group_terms(run: Run, group: Stem, clear: str = "N") -> int:
    """Save a group's GRUP_ stems."""
    return _save_all(run, "GROUP", group, clear)


@function("SAVEITEMTERMALL", steps=_STEPS)
def save_item_terms(run: Run, item: Stem, level: Name, clear: str = "N") -> int:
    """Save an item's ITEM_, IPRD_ or DTLS_ stems."""
    return _save_all(run, _item_level(level), item, clear)
