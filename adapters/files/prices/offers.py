"""The series that a file offers, and the choice among them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

from meterbook.adapters.files.meters.input_file import InputFile
from meterbook.adapters.files.meters.table.columns import listed
from meterbook.domain.metering.series import Series


@dataclass(frozen=True, eq=False)
class Offer:
    file: InputFile
    names: tuple[str, ...]
    """What tells it from others, such as a bidding zone and a heading."""
    unit: str | None
    read: Callable[[], Series]
    """Called late, so that a fault in a series that is not chosen refuses nothing."""
    resolution: str = ""
    """Offers that differ only in this are one series, unless they share a time."""
    number: str = ""
    """Its column's, counted from 1."""
    is_likely: bool = True
    """If not, it is read only when it is asked for."""

    @cached_property
    def series(self) -> Series:
        return self.read()

    @property
    def label(self) -> str:
        return ",".join(self.names)

    def answers_to(self, asked: str, *, by_word: bool) -> bool:
        names = [_plain(each) for each in (*self.names, self.resolution, self.number) if each]
        names += [word for each in self.names for word in _plain(each).split() if by_word]
        whole = _plain(asked)
        return whole in (*names, _plain(self.label)) or all(
            _plain(each) in names for each in asked.split(",")
        )


def _plain(text: str) -> str:
    return " ".join(text.split()).casefold()


def chosen(offers: Sequence[Offer], file: InputFile) -> list[Offer]:
    """Those that make up the one series that is meant. It never guesses."""
    how = "Choose with --column NAME, or write the file as FILE#NAME"
    if asked := file.options.column:
        found = [each for each in offers if each.answers_to(asked, by_word=False)]
        found = found or [each for each in offers if each.answers_to(asked, by_word=True)]
        found = [each for each in found if each.is_likely] or found
        cause = f"no series in it is called {asked[:60]!r}"
    else:
        found = [each for each in offers if each.is_likely]
        cause = "no heading says that it holds prices"
    if not found:
        raise file.refusal(cause, remedy=f"{how}: {listed(repr(e.label) for e in offers)}.")
    if len({(each.names, each.number) for each in found}) > 1:
        is_named = len({each.names for each in found}) > 1
        choices = listed(repr(each.label) if is_named else each.number for each in found)
        raise file.refusal("it holds several series of prices", remedy=f"{how}: {choices}.")
    for one, other in combinations(found, 2) if len({e.resolution for e in found}) > 1 else ():
        if one.resolution != other.resolution and one.series.overlapped_by(other.series).any():
            cause = "it prices the same time at several resolutions"
            raise file.refusal(cause, remedy=f"{how}: {listed(e.resolution for e in found)}.")
    return found
