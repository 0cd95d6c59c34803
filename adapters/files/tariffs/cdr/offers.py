"""Controlled loads and feed-in tariffs: lists whose entries may be parts or alternatives."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from meterbook.adapters.files.tariffs.cdr.fields import code, entries, is_aest, one_of, text
from meterbook.adapters.files.tariffs.cdr.plan import ControlledLoad, Prices, Rate, Remarks
from meterbook.adapters.files.tariffs.cdr.rates import (
    ASK_RETAILER,
    check_week,
    export_rate,
    rate_holders,
    timed,
    usage_rates,
)
from meterbook.adapters.files.tariffs.cdr.times import WHOLE_WEEK
from meterbook.adapters.files.tariffs.json_fields import JsonField
from meterbook.application.ports.tariff_files import TariffOptions
from meterbook.domain.errors import InputError

USUAL_CHANNEL = "E2"

_ANSWER = re.compile(r"(?:([\w .-]{1,40}?) *= *)?([0-9]{1,3})")


@dataclass(frozen=True)
class _Offer:
    entry: JsonField
    rates: tuple[Rate, ...]
    daily: frozenset[Decimal] = frozenset()

    def __str__(self) -> str:
        prices = "/".join(f"{block.price:f}" for rate in self.rates for block in rate.blocks)
        dates = " to ".join(filter(None, (text(self.entry[k]) for k in ("startdate", "enddate"))))
        about = (text(self.entry["displayname"]), text(self.entry["description"]), dates)
        return ", ".join([*dict.fromkeys(filter(None, about)), f"at {prices}"])

    @property
    def week(self) -> int:
        covered = 0
        for rate in self.rates:
            covered |= rate.week
        return covered

    def prices(self, aest: bool) -> Prices:
        check_week(self.entry, self.rates)
        if len(self.daily) > 1:
            self.entry.refuse("has several daily supply charges", ASK_RETAILER)
        return Prices(self.rates, aest, max(self.daily, default=Decimal(0)))


def _tariffs(offers: Iterable[_Offer]) -> list[_Offer]:
    """Entries for different times of the week are one tariff."""
    found: list[_Offer] = []
    for offer in offers:
        at = next((n for n, each in enumerate(found) if not each.week & offer.week), None)
        if at is None:
            found.append(offer)
        else:
            one = found[at]
            found[at] = _Offer(one.entry, one.rates + offer.rates, one.daily | offer.daily)
    return found


def _are_alike(offers: Sequence[_Offer]) -> bool:
    return len({(each.rates, each.daily) for each in offers}) <= 1


def _listed(offers: Sequence[_Offer]) -> str:
    return "; ".join(f"{number} ({each})" for number, each in enumerate(offers, 1))


def _controlled_offer(entry: JsonField, aest: bool, options: TariffOptions) -> _Offer:
    # In version 1, the entry holds its rates itself.
    holders, is_timed = ([entry], False) if entry["rates"].is_given else rate_holders(entry)
    charges = (each.member("dailysupplycharge", "dailycharge") for each in (entry, *holders))
    daily = frozenset(filter(None, (each.number(0) for each in charges)))
    return _Offer(entry, usage_rates(holders, is_timed, aest, options), daily)


def controlled_loads(contract: JsonField, options: TariffOptions) -> tuple[ControlledLoad, ...]:
    field, aest, answer = contract["controlledload"], is_aest(contract), options.controlled_load
    if answer and answer.strip().lower() == "none":
        return ()
    offers = _tariffs(_controlled_offer(each, aest, options) for each in entries(field))
    if answer is None and _are_alike(offers):
        return tuple(ControlledLoad(USUAL_CHANNEL, each.prices(aest)) for each in offers[:1])
    numbers = _numbers_by_channel(answer) if answer else {}
    if numbers and all(1 <= number <= len(offers) for number in numbers.values()):
        return tuple(ControlledLoad(key, offers[n - 1].prices(aest)) for key, n in numbers.items())
    remedy = "Give --controlled-load none to bill all channels as general usage."
    if offers:
        remedy = (
            "Give --controlled-load CHANNEL=NUMBER for each controlled channel, as in E2=1 or "
            f"E2=1,E3=2, or none. The numbers are: {_listed(offers)}."
        )
    cause = f"has no such load as {answer!r}" if answer else "does not say which load a channel is"
    field.refuse(cause, remedy)
    return ()


def _numbers_by_channel(answer: str) -> dict[str, int]:
    found = [_ANSWER.fullmatch(part.strip()) for part in answer.split(",")]
    numbers = {(each[1] or USUAL_CHANNEL).upper(): int(each[2]) for each in found if each}
    if len(numbers) != len(found):
        raise InputError(
            f"--controlled-load is {answer[:60]!r}. Name each channel once, with the number of "
            "its load, as in E2=1,E3=2, or give none."
        )
    return numbers


def _export_offer(entry: JsonField, aest: bool) -> _Offer:
    if one_of(entry["tariffutype"], "singleTariff", "timeVaryingTariffs") == "singleTariff":
        holders = entries(entry["singletariff"], required=True)
        return _Offer(entry, tuple(map(export_rate, holders)))
    holders = entries(entry["timevaryingtariffs"], required=True)
    return _Offer(entry, tuple(timed(export_rate(e), e["timevariations"], aest) for e in holders))


def _stepped(offers: Sequence[_Offer]) -> Iterator[_Offer]:
    """A flat entry with a limit, and the flat one without that follows it, are two blocks."""
    waiting = list(offers)
    while waiting:
        offer = waiting.pop(0)
        pair = [rate for each in (offer, *waiting[:1]) for rate in each.rates]
        if waiting and [rate.week for rate in pair] == [WHOLE_WEEK, WHOLE_WEEK]:
            first, rest = pair[0], pair[1]
            if first.blocks[-1].width_kwh and not rest.blocks[0].width_kwh:
                offer = replace(offer, rates=(replace(first, blocks=first.blocks + rest.blocks),))
                waiting.pop(0)
        yield offer


def feed_in(contract: JsonField, options: TariffOptions, remarks: Remarks) -> Prices | None:
    field, aest, answer = contract["solarfeedintariff"], is_aest(contract), options.feed_in
    if answer and answer.strip().lower() == "none":
        remarks.leave_out("feed-in")
        return None
    own, others = [], []
    for each in entries(field):
        payer = one_of(each["payertype"], "RETAILER", "GOVERNMENT")
        if payer == "RETAILER" and code(each["scheme"]) != "PREMIUM":
            own.append(_export_offer(each, aest))
        else:
            others.append(text(each["displayname"]))
    if others:
        remarks.leave_out("government or premium feed-in", "; ".join(dict.fromkeys(others)))
    if not (offers := _tariffs(_stepped(own))):
        return None
    numbered = {str(number): each for number, each in enumerate(offers, 1)}
    offer = numbered.get(answer.strip()) if answer else offers[0] if _are_alike(offers) else None
    if offer is None:
        cause = f"has no tariff {answer[:40]!r}" if answer else "offers several tariffs"
        field.refuse(cause, f"Give --feed-in and none, or the number of yours: {_listed(offers)}.")
        return None
    if len(offer.rates) > 1 and any(rate.blocks[0].width_kwh for rate in offer.rates):
        remedy = "Give --feed-in none to bill without it."
        offer.entry.refuse("is both stepped and timed, and does not say how they combine", remedy)
    elif offer.rates and offer.rates[0].blocks[-1].width_kwh:
        remarks.warnings.append("the feed-in tariff has no price past its limit, so that earns 0")
    return offer.prices(aest)
