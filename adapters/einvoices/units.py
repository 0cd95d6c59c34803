"""The codes of UN/ECE Recommendation 20 for the units that bills have."""

import unicodedata

PIECE = "C62"
_CODES = {
    word: code
    for code, words in {
        "WHR": "wh",
        "KWH": "kwh",
        "MWH": "mwh",
        "KWT": "kw",
        "MAW": "mw",
        "K3": "kvarh",
        "KVR": "kvar",
        "C79": "kvah",
        "KVA": "kva",
        "3B": "mj",
        "GV": "gj",
        "MTQ": "m3 kl",
        "LTR": "l litre liter",
        "FTQ": "ft3",
        "HH": "ccf hcf",
        "GLL": "gal gallon",
        "KGM": "kg",
        "KMT": "km",
        "SEC": "second",
        "MIN": "min minute",
        "HUR": "h hour",
        "DAY": "day",
        "WEE": "week",
        "MON": "month",
        "ANN": "year",
        "4L": "mb",
        "E34": "gb",
        "E35": "tb",
        PIECE: "count each",
    }.items()
    for word in words.split()
}


def unit_code(unit: str | None, country: str) -> str | None:
    word = unicodedata.normalize("NFKC", unit or "").casefold().strip()
    word = word.removesuffix("s") if len(word) > 3 else word
    if word == "therm":
        return "N72" if country == "US" else "N71"
    return _CODES.get(word)
