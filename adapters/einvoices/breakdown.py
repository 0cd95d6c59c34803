"""The VAT breakdown: one category for each line, and one subtotal for each category and rate.

The standard wants a rate's tax to be its taxable amount times the rate, rounded to two decimals.
Tax that prices include, that records state, or that is in whole yen may miss that by a rounding.
The tax is what the seller owes, so it stands, and the taxable amount moves as little as it can.
"""

from collections.abc import Iterator, Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from meterbook.adapters.einvoices.issued import UnfitError, joined
from meterbook.adapters.einvoices.model import CENT, Category, CategoryCode, Subtotal
from meterbook.adapters.einvoices.net_lines import NetLine
from meterbook.domain.values.money import minor_unit, round_to
from meterbook.domain.values.number import ONE, ZERO, plain, trimmed

_HALF = Decimal("0.5")
_DRIFT_SHARE_MAX = Decimal("0.05")
_CODES: Mapping[str, CategoryCode] = {
    "standard": "S",
    "zero": "Z",
    "exempt": "E",
    "reverse_charge": "AE",
    "intra_community": "K",
    "export": "G",
    "outside_scope": "O",
}
_REASON_CODES = {"AE": "VATEX-EU-AE", "K": "VATEX-EU-IC", "G": "VATEX-EU-G", "O": "VATEX-EU-O"}
_UNTAXED = "Not subject to VAT"


def categories(lines: Sequence[NetLine]) -> list[Category]:
    """Outside the scope of VAT is all or nothing (BR-O-11), so beside others it is exempt."""
    own = [_category(each) for each in lines]
    if all(each.code == "O" for each in own):
        return own
    return [Category("E", ZERO) if each.code == "O" else each for each in own]


def subtotals(lines: Sequence[NetLine], currency: str) -> Iterator[Subtotal]:
    groups: dict[Category, list[NetLine]] = {}
    for line, category in zip(lines, categories(lines), strict=True):
        groups.setdefault(category, []).append(line)
    for category, own in groups.items():
        net = sum((each.net for each in own), ZERO)
        tax = sum((one.amount for each in own for one in each.taxes), ZERO)
        taxable = _taxable(net, tax, category.percent or ZERO, len(own), currency)
        reasons = [(e.taxes[0].wording or "").strip() if e.taxes else "" for e in own]
        is_rated = category.code in ("S", "Z")
        yield Subtotal(
            category=category,
            taxable=taxable,
            tax=tax,
            moved=taxable - net,
            reason=None if is_rated else joined([each or _UNTAXED for each in reasons], "; "),
            reason_code=_REASON_CODES.get(category.code),
        )


def _category(line: NetLine) -> Category:
    code = _CODES[line.taxes[0].category] if line.taxes else "O"
    if code == "O":
        return Category(code, None)
    percent = trimmed(line.taxes[0].percent)
    return Category("Z" if code == "S" and not percent else code, percent)


def _taxable(
    net: Decimal, tax: Decimal, percent: Decimal, line_count: int, currency: str
) -> Decimal:
    rate, what = percent / 100, f"its tax of {plain(tax)} at {plain(percent)}%"
    if 0 < percent < _HALF <= abs(tax):
        raise UnfitError(f"the rule BR-CO-17 takes a rate below 0.5% for zero, and rejects {what}.")
    if round_to(net * rate, CENT) == tax:
        return net
    # A partner may round each of many records, which drifts further than a bill's own lines can.
    drift = max(minor_unit(currency) * (line_count + 1), min(ONE, abs(tax) * _DRIFT_SHARE_MAX))
    if rate and abs(net * rate - tax) <= drift:
        is_too_high = net * rate > tax
        edge = (tax + (CENT if is_too_high else -CENT) / 2) / rate
        for step in (max(minor_unit(currency), CENT), CENT):
            near = edge.quantize(step, ROUND_FLOOR if is_too_high else ROUND_CEILING)
            for taxable in (near, near - step if is_too_high else near + step):
                if round_to(taxable * rate, CENT) == tax:
                    return taxable
    raise UnfitError(f"{what} does not fit the {plain(net)} that it is charged on.")
