"""A month's price worked out call by call, in fractions. It shares no code with Meterbook."""

from collections import defaultdict
from fractions import Fraction
from math import ceil

CHANGES = ("2025-03-11", "2025-03-21")


def price(random):
    def cents():
        return f"{random.randrange(500) / 100:.2f}"

    tiers = [{"up_to": top, "each": cents()} for top in sorted(random.sample(range(1, 60), 2))]
    tiers.append({"each": cents()})
    units = random.choice(
        [
            {"each": cents()},
            {"tiers": tiers},
            {"tiers": tiers, "tiering": "volume"},
            {
                "package": {
                    "size": random.randint(2, 9),
                    "each": cents(),
                    "free": random.randrange(12),
                }
            },
        ]
    )
    extras = {
        "fixed": cents(),
        "minimum": random.randrange(60),
        "maximum": random.randrange(60, 200),
    }
    return units | {name: value for name, value in extras.items() if random.random() < 0.3}


def prices(random):
    """Three in a row, each with its dates."""
    edges = zip((None, *CHANGES), (*CHANGES, None), strict=True)
    known = {"quantity": random.choice(["CALLS", "CALLS", "USERS", "PEAK"])}
    known |= {"customer": "GROUP", "pooled": True} if random.random() < 0.4 else {}
    return [price(random) | known | {"start": start, "end": end} for start, end in edges]


def uses(random):
    return [
        (
            random.choice("AABC"),
            f"2025-{random.choice(['03', '03', '03', '04'])}-{random.randint(1, 28):02}",
            random.randint(1, 25),
            f"u{random.randrange(12)}",
        )
        for _ in range(random.randint(1, 5))
    ]


def _quantity(name, own):
    calls = [each[2] for each in own]
    return {"CALLS": sum(calls), "USERS": len({each[3] for each in own}), "PEAK": max(calls)}[name]


def _unit(terms, number, whole):
    """What the month's unit of this number costs."""
    if package := terms.get("package"):
        before, after = (
            ceil(max(n - package["free"], 0) / package["size"]) for n in (number - 1, number)
        )
        return (after - before) * Fraction(package["each"])
    place = whole if terms.get("tiering") == "volume" else number
    return next(
        Fraction(e["each"]) for e in terms.get("tiers", [terms]) if place <= e.get("up_to", place)
    )


def _month(prices, own):
    name, cost, reached, met = prices[0]["quantity"], Fraction(0), 0, []
    for terms in prices:
        so_far = [each for each in own if each[1] < (terms["end"] or "9")]
        if any(each[1] >= (terms["start"] or "") for each in so_far):
            numbers = range(reached + 1, _quantity(name, so_far) + 1)
            cost += sum(_unit(terms, number, _quantity(name, own)) for number in numbers)
            reached = _quantity(name, so_far)
            met.append(terms)
    first = {
        key: Fraction(terms[key])
        for terms in reversed(met)
        for key in ("fixed", "minimum", "maximum")
        if key in terms
    }
    cost = max(cost + first.get("fixed", 0), first.get("minimum", 0))
    return min(cost, first.get("maximum", cost))


def owed(prices, every, minimum):
    """By account, or for the pool, over March and April."""
    months = defaultdict(list)
    for each in every:
        months["pool" if "pooled" in prices[0] else each[0], each[1][:7]].append(each)
    return {
        owner: sum(
            max(_month(prices, months[owner, month]) if months[owner, month] else 0, minimum)
            for month in ("2025-03", "2025-04")
        )
        for owner in (["pool"] if "pooled" in prices[0] else "ABC")
    }
