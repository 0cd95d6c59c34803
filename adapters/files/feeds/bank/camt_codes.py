"""The transaction codes of a camt entry's details, which stand in where the entry has none."""

from collections import Counter

from meterbook.adapters.files.feeds.bank.bank_file import TEXT_CHARACTERS_MAX
from meterbook.adapters.files.feeds.bank.camt_paths import CODES
from meterbook.adapters.files.feeds.bank.camt_xml import Values

MIXED = "MIXED"
"""The type of a batch whose details differ, so that no rule prices them all as one of theirs."""

Codes = tuple[str, ...]
"""The domain, the family, the sub-family and the proprietary code."""

_NONE = ("",) * len(CODES)
_DISTINCT_MAX = 1000


def type_of(codes: Codes) -> str:
    return "-".join(filter(None, codes[:3])) if codes[0] else codes[3]


class DetailCodes:
    def __init__(self) -> None:
        self.latest: Values = {}
        """Of the detail that is being read."""
        self._counts = Counter[Codes]()

    def clear(self) -> None:
        self._counts.clear()

    def close_detail(self) -> None:
        codes = tuple(self.latest.get(key, "") for key in CODES) if self.latest else _NONE
        self.latest.clear()
        if codes in self._counts or len(self._counts) < _DISTINCT_MAX:
            self._counts[codes] += 1

    def shared(self) -> tuple[Codes, str]:
        """The codes on which all details agree, and their type."""
        found = list(self._counts) or [_NONE]
        codes = tuple(each[0] if len(set(each)) == 1 else "" for each in zip(*found, strict=True))
        return codes, type_of(found[0]) if len(set(map(type_of, found))) == 1 else MIXED

    def joined_type(self) -> str:
        """What the id of an entry that is no batch holds, however many details it lists."""
        parts = zip(_NONE, *self._counts.elements(), strict=True)
        return type_of(tuple(" ".join(filter(None, part))[:TEXT_CHARACTERS_MAX] for part in parts))

    def listed(self) -> str:
        """Such as `NMSC+201 x2, NTRF+166 x1`."""
        types = Counter[str]()
        for codes, count in self._counts.items():
            types[type_of(codes)] += count
        listed = ", ".join(f"{kind} x{count}" for kind, count in sorted(types.items()) if kind)
        return listed[:TEXT_CHARACTERS_MAX]
