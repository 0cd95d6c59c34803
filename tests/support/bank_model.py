"""A plain bank that takes one transaction at a time, in fractions, and the inputs to try on it.

It shares no code with Meterbook.
"""

from collections import defaultdict
from fractions import Fraction
from math import floor

from hypothesis import strategies as st

ACCOUNTS, PRODUCTS = ("A", "B", "C"), ("P", "Q", "R")
EURO = Fraction("1.0873")
LEGS = {
    "ONE": [(None, "P")],
    "TWO": [(None, "Q"), (None, "R")],
    "CROSS": [(None, "R"), ("C", "P"), ("B", "Q")],
}
HANDLINGS = [
    {"rating": "AGTR"},
    {"rating": "RITA"},
    {"rating": "RITX"},
    {"rating": "none"},
    {"rating": "none", "aggregate": False},
    {"rating": "RITX", "ignore": True},
    {"ignore": True},
]


def shorthand(random):
    def number(low, high, places=3):
        return f"{random.uniform(low, high):.{places}f}"

    by_count = [{"up_to": "2", "each": number(-1, 20)}, {"each": number(-1, 20)}]
    by_amount = [{"up_to": top, "percent": number(0, 3)} for top in ("500", "1500.5")]
    tiers = random.choice([by_count, [*by_amount, {"percent": number(0, 3)}]])
    terms = random.choice(
        [
            {"each": number(-1, 20)},
            {"percent": number(0, 3)},
            *({"tiers": tiers, "tiering": way} for way in ("graduated", "volume")),
        ]
    )
    extras = {"fixed": number(0, 2), "minimum": number(0, 5, 2), "maximum": number(5, 30, 2)}
    return terms | {name: value for name, value in extras.items() if random.random() < 0.3}


def price_book(random, holders=(None, "A", "B")):
    """By holder and product. None is the list that all are on, which may lack R."""
    return {
        (holder, product): shorthand(random) | random.choice(HANDLINGS)
        for holder in holders
        for product in PRODUCTS
        if random.random() < (0.6 if holder or product == "R" else 1)
    }


def feed(random):
    return [
        {
            "id": f"T{random.randrange(150)}",
            "date": f"2025-{random.choice(['02', '03'])}-{random.randint(1, 28):02}",
            "account": random.choices([*ACCOUNTS, "Z"], [9, 6, 3, 1])[0],
            "type": random.choices([*LEGS, "ODD"], [6, 6, 6, 1])[0],
            "amount": random.choice(["500", "1500.5", f"{random.randrange(300_000) / 100:.2f}"]),
            "currency": random.choices(["USD", "EUR", "GBP"], [8, 3, 1])[0],
        }
        for _ in range(random.randint(24, 40))
    ]


@st.composite
def cases(draw):
    """Prices, other prices for A, and two feeds. An example costs a bank, so it is rich."""
    random = draw(st.randoms(use_true_random=True))
    return price_book(random), price_book(random, ["A"]), feed(random), feed(random)


def configuration(prices):
    def legs(kind):
        return [{"product": p} | ({"account": a} if a else {}) for a, p in LEGS[kind]]

    def holder(key):
        return {"account": key} if key else {"price_list": "ALL"}

    return {
        "price_lists": ["ALL"],
        "accounts": [{"id": key, "price_lists": "ALL"} for key in ACCOUNTS],
        "service_agreements": [{"id": key, "account": key} for key in ACCOUNTS],
        "products": [{"id": "P", "quantities": ["COUNT", "AMOUNT"]}, "Q", "R"],
        "exchange_rates": [{"id": "EUR/USD", "values": "1.0873"}],
        "transaction_rules": [{"id": k, "when": {"type": k}, "legs": legs(k)} for k in LEGS],
        "prices": [
            {"id": f"{key}-{product}", "product": product, **holder(key), **terms}
            for (key, product), terms in prices.items()
        ],
    }


def _cents(amount):
    return (1 if amount >= 0 else -1) * Fraction(floor(abs(amount) * 100 + Fraction(1, 2)), 100)


def cost(terms, count, amount):
    tiers = terms.get("tiers", [terms])
    quantity, parts, below = amount if "percent" in tiers[0] else count, [], 0
    for tier in tiers:
        price = Fraction(tier["percent"]) / 100 if "percent" in tier else Fraction(tier["each"])
        top = Fraction(tier.get("up_to", quantity))
        if terms.get("tiering") != "volume":
            parts.append(max(min(quantity, top) - below, 0) * price)
        elif quantity <= top:
            parts.append(quantity * price)
            break
        below = top
    parts.append(Fraction(terms.get("fixed", 0)))
    if "minimum" not in terms and "maximum" not in terms:
        return sum(map(_cents, parts))
    total = sum(parts)
    total = max(total, Fraction(terms.get("minimum", total)))
    return _cents(min(total, Fraction(terms.get("maximum", total))))


def _outcome(prices, row):
    """Its status, its billed legs, and its amount in dollars."""
    legs = [(account or row["account"], p) for account, p in LEGS.get(row["type"], ())]
    legs = [(a, p, prices.get((a, p)) or prices.get((None, p))) for a, p in legs]
    if not legs or any(a not in ACCOUNTS or not terms for a, _, terms in legs):
        return "EROR", [], 0
    if row["currency"] == "GBP" and any(terms.get("rating") for _, _, terms in legs):
        return "EROR", [], 0
    amount = Fraction(row["amount"])
    billed = [leg for leg in legs if not leg[2].get("ignore")]
    return (
        "COMP" if billed else "IGNR",
        billed,
        _cents(amount * EURO) if row["currency"] == "EUR" else amount,
    )


def _holders(prices, feeds):
    """The first row of each id, or if that fails, the first of a later feed."""
    found = {}
    for rows in feeds:
        for key, row in {row["id"]: row for row in reversed(rows)}.items():
            if key not in found or (
                _outcome(prices, found[key])[0] == "EROR" and row != found[key]
            ):
                found[key] = row
    return found


def run(prices, *feeds):
    """The status of each row; and each charge's account, product, day, count and amount."""
    holders, statuses, charges, months = _holders(prices, feeds), [], [], defaultdict(list)
    for row in (row for rows in feeds for row in rows):
        status, legs, amount = (
            _outcome(prices, row) if holders[row["id"]] is row else ("INVL", [], 0)
        )
        statuses.append(status)
        for account, product, terms in legs:
            if terms["rating"] == "RITX" or terms.get("aggregate") is False:
                charges.append((account, product, row["date"], 1, cost(terms, 1, amount)))
            else:
                months[account, product, f"{row['date'][:7]}-01"].append((terms, amount))
    for key, own in months.items():
        terms, amounts = own[0][0], [amount for _, amount in own]
        each = sum(cost(terms, 1, amount) for amount in amounts)
        total = each if terms["rating"] == "RITA" else cost(terms, len(own), sum(amounts))
        charges.append((*key, len(own), total))
    return statuses, sorted(charges)
