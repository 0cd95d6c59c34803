"""One decision for a whole file, such as its date order, from the evidence of all its cells."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from meterbook.domain.errors import Fault, InputError

Option = TypeVar("Option", bound=str)

Fit = tuple[int | None, ...]
"""For each option: None if a cell cannot be read so, else a number that equal readings share."""


def fit_of(readings: Sequence[Hashable | None]) -> Fit:
    return tuple(None if each is None else readings.index(each) for each in readings)


@dataclass(frozen=True)
class Evidence:
    """Some cells that fit the options alike, and the first of them."""

    fit: Fit
    count: int
    text: str
    line: int
    custom: str | None = None
    """The option that people who write so mean, short of any proof."""


@dataclass(frozen=True)
class Question(Generic[Option]):
    subject: str
    flag: str
    options: tuple[Option, ...]


class Choice(Generic[Option]):
    """A batch that proves an option twice over is believed, and the whole file must agree.

    If the first batch that needs an answer gives none, the whole file is surveyed at once.
    """

    def __init__(
        self,
        question: Question[Option],
        given: Option | None,
        name: str,
        survey: Callable[[], Iterable[Evidence]],
    ) -> None:
        self._question, self._name, self._survey = question, name, survey
        self._chosen, self._is_final = given, given is not None
        self._is_given = given is not None
        self.is_open = False
        """Whether there is no answer, and the few cells that need one are to be bad rows."""
        self._indifferent = 0
        self._counts: Counter[Fit] = Counter()
        self._examples: dict[Fit, Evidence] = {}
        self._customs: set[str | None] = set()

    def option_for(self, evidence: Iterable[Evidence]) -> Option:
        """The option by which to read a batch that shows this evidence."""
        if not self._is_final:
            self._add(evidence)
        if self._chosen is None and self._counts:
            best = self._best()
            rivals = (each for each in range(len(self._question.options)) if each != best[0])
            if all(
                self._count(best[0], rival) > 1 > self._count(rival, best[0]) for rival in rivals
            ):
                self._chosen = self._question.options[best[0]]
            else:
                self._decide()
        return self._chosen or self._question.options[0]

    def known(self) -> Option | None:
        """The option that was given or that the file shows, if there is one."""
        if self._chosen is None and not self._is_final:
            self._decide()
        return self._chosen if self._is_given or (self._counts and not self.is_open) else None

    def _decide(self) -> None:
        self._counts.clear()
        self._indifferent, self._is_final = 0, True
        self._add(self._survey())
        try:
            self._chosen = self._verdict()
        except InputError:
            if self._indifferent <= self._counts.total():
                raise
            self._chosen, self.is_open = self._question.options[0], True

    def confirm(self) -> None:
        """Refuse the file if, taken whole, it does not bear out how it was read."""
        if self._chosen and not self._is_final and (verdict := self._verdict()) != self._chosen:
            options = self._question.options
            raise self._conflict(options.index(self._chosen), options.index(verdict))

    def _add(self, evidence: Iterable[Evidence]) -> None:
        for each in evidence:
            if len(set(each.fit)) > 1:
                self._counts[each.fit] += each.count
                self._examples.setdefault(each.fit, each)
                self._customs.add(each.custom)
            elif None not in each.fit:
                self._indifferent += each.count

    def _best(self) -> list[int]:
        options = range(len(self._question.options))
        scores = [sum(n for fit, n in self._counts.items() if fit[i] is not None) for i in options]
        return [index for index in options if scores[index] == max(scores)]

    def _only(self, option: int, rival: int) -> list[Fit]:
        return [fit for fit in self._counts if fit[option] is not None and fit[rival] is None]

    def _count(self, option: int, rival: int) -> int:
        return sum(self._counts[fit] for fit in self._only(option, rival))

    def _differing(self, option: int, rival: int) -> list[Fit]:
        both = (fit for fit in self._counts if None not in (fit[option], fit[rival]))
        return [fit for fit in both if fit[option] != fit[rival]]

    def _verdict(self) -> Option:
        options, best = self._question.options, self._best()
        chosen = next((i for i in best if self._customs == {options[i]}), best[0])
        for rival in range(len(options)):
            against = self._count(rival, chosen)
            differing = self._differing(chosen, rival)
            # One cell against the rest is a typing mistake. More may be part of another file,
            # whose other cells would be misread without a sign.
            if against and (rival in best or (against > 1 and differing)):
                raise self._conflict(chosen, rival)
            if differing and rival in best and self._customs != {options[chosen]}:
                example = self._examples[differing[0]]
                cause = (
                    f"nothing in the file shows the {self._question.subject} of {example.text!r}"
                )
                raise self._refusal(cause, example.line, best)
        return options[chosen]

    def _conflict(self, option: int, rival: int) -> InputError:
        fits = (self._only(option, rival), self._only(rival, option))
        examples = [self._examples[each[0]] for each in fits if each]
        shown = " and ".join(f"{each.text!r} on line {each.line}" for each in examples)
        cause = f"the file has more than one {self._question.subject}: {shown}"
        return self._refusal(cause, None, [option, rival])

    def _refusal(self, cause: str, line: int | None, among: list[int]) -> InputError:
        flags = " or ".join(f"{self._question.flag} {self._question.options[i]}" for i in among)
        remedy = f"Say which with {flags} (or in the source's settings)."
        return InputError(Fault(cause, self._name, line, remedy=remedy))
