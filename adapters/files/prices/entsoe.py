"""The price documents of ENTSO-E's Transparency Platform (IEC 62325-451-3)."""

import re
from collections import defaultdict
from datetime import datetime
from functools import partial

import numpy as np

from meterbook.adapters.files.meters.input_file import InputFile
from meterbook.adapters.files.meters.readings import Readings, series_of
from meterbook.adapters.files.prices.offers import Offer
from meterbook.adapters.files.prices.units import price_unit
from meterbook.adapters.files.tables.digits import NUMBER_PATTERN, decimals
from meterbook.adapters.files.xml_stream import XmlReader

_PRICES_MAX = 2_000_000
_RESOLUTION = re.compile("PT([1-9][0-9]{0,3})([MH])")
_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"
_ROOTS = ("Publication_MarketDocument", "Acknowledgement_MarketDocument")
_DAY_AHEAD = "A01"
_EVERY_POINT, _CHANGES_ONLY = "A01", "A03"


def offers_in_xml(text: str, file: InputFile) -> list[Offer]:
    document = _Document(file.name)
    document.read(text)
    return [
        Offer(file, names, unit, partial(series_of, Readings.joined(parts), file), resolution)
        for (names, unit, resolution), parts in document.found.items()
    ]


class _Document(XmlReader):
    TAGS_MAX = 20_000_000
    REMEDY = "Download the day-ahead prices again."

    def __init__(self, source: str) -> None:
        super().__init__(source)
        self.found = defaultdict[tuple[tuple[str, ...], str | None, str], list[Readings]](list)
        self._fields: dict[str, dict[str, str]] = {"TimeSeries": {}, "Period": {}, "Point": {}}
        self._points: dict[int, tuple[str, int]] = {}
        self._count = 0

    def opened(self, name: str, attributes: dict[str, str]) -> None:
        self.text.clear()
        if len(self.path) == 1 and name not in _ROOTS:
            cause = f"this XML is a {name[:60]}, and not one of ENTSO-E's price documents"
            raise self.refusal(cause, "Give a Publication_MarketDocument, a table or JSON.")
        if name in self._fields:
            self._fields[name] = {}

    def closed(self, name: str) -> None:
        text = "".join(self.text).strip()
        self.text.clear()
        if name == "Point":
            self._take_point()
        elif name == "Period":
            self._take_period()
        elif name == "text" and self.path[:1] == [_ROOTS[1]]:
            raise self.refusal(f"ENTSO-E sent no prices, but this: {text[:200]}")
        elif owner := next((each for each in reversed(self.path) if each in self._fields), None):
            self._fields[owner][name] = text

    def _take_point(self) -> None:
        point = self._fields["Point"]
        position, price = point.get("position", ""), point.get("price.amount", "")
        if not re.fullmatch("0*[1-9][0-9]{0,6}", position[:20]) or int(position) in self._points:
            raise self.refusal(f"the position {position[:20]!r} is no number from 1, or repeats")
        if len(price) > 40 or not re.fullmatch(NUMBER_PATTERN, price):
            raise self.refusal(f"the point has no price: its price.amount is {price[:40]!r}")
        self._points[int(position)] = price, self.line

    def _take_period(self) -> None:
        points, self._points = dict(sorted(self._points.items())), {}
        if not points:
            return
        series, (start, end) = self._fields["TimeSeries"], map(self._moment, ("start", "end"))
        resolution = self._fields["Period"].get("resolution", "")
        if not (found := _RESOLUTION.fullmatch(resolution)):
            raise self.refusal(f"the resolution {resolution[:20]!r} is not in minutes or hours")
        step = int(found[1]) * (60 if found[2] == "M" else 3600)
        count, rest = divmod(end - start, step)
        if rest or max(points) > count:
            raise self.refusal("the period's points do not fit between its start and its end")
        self._count += count
        if self._count > _PRICES_MAX:
            raise self.refusal(f"it has over {_PRICES_MAX:,} prices", "Split it.")
        if (curve := series.get("curveType", _EVERY_POINT)) not in (_EVERY_POINT, _CHANGES_ONLY):
            raise self.refusal(f"the curve type {curve[:20]!r} is neither A01 nor A03")
        stated = np.array(list(points))
        places = np.arange(stated[0], count + 1) if curve == _CHANGES_ONLY else stated
        at = stated.searchsorted(places, "right") - 1
        prices = decimals([price for price, _ in points.values()])[at]
        lines, starts = np.array([line for _, line in points.values()]), start + (places - 1) * step
        quality = np.zeros(len(at), np.uint8)
        self.found[_names(series), _unit(series), resolution].append(
            Readings(starts, starts + step, prices.digits, prices.places, quality, lines[at])
        )

    def _moment(self, edge: str) -> int:
        text = self._fields["Period"].get(edge, "")
        try:
            if (moment := datetime.fromisoformat(text)).tzinfo:
                return int(moment.timestamp())
        except ValueError:
            pass
        raise self.refusal(f"the period's {edge} {text[:40]!r} is not a time in UTC")


def _names(series: dict[str, str]) -> tuple[str, ...]:
    """A zone may have several auctions for the same day."""
    contract = series.get("contract_MarketAgreement.type", _DAY_AHEAD)
    return (
        series.get("in_Domain.mRID", "prices"),
        *([f"contract {contract}"] if contract != _DAY_AHEAD else ()),
        *([f"sequence {series[_SEQUENCE]}"] if _SEQUENCE in series else ()),
    )


def _unit(series: dict[str, str]) -> str | None:
    money, per = series.get("currency_Unit.name"), series.get("price_Measure_Unit.name")
    return (price_unit(f"{money}/{per}") or f"{money}/{per}"[:40]) if money and per else None
