"""The words that meter tables use, in several languages, without case or accents."""

import re
from dataclasses import replace
from itertools import pairwise

from meterbook.adapters.files.tables.spelling import folded
from meterbook.domain.values.unit import NOT_USAGE, Unit, unit_named


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


START = _set(
    "start starts starting begin beginning from van vanaf von ab beginn debut desde inicio inizio"
    " dal startdate starttime startdatum startzeit"
)
END = _set(
    "end ends ending to until till stop tot einde eind bis ende fin hasta fine al enddate endtime"
    " enddatum endzeit einddatum"
)
TIME = _set(
    "date time datetime timestamp ts day month datum tijd tijdstip zeit uhrzeit zeitstempel"
    " horodate heure jour fecha hora giorno ora epoch"
)
HOUR = _set("hour he hr stunde uur heure hora ora")
NOT_THE_READINGS_TIME = _set(
    "revision revised updated update created modified loaded received exported due next invoice"
    " paid payment issued"
)
ZONE = _set("timezone tz offset")
LENGTH = _set("interval duration length minutes seconds resolution step pas")

METER = _set("meter zahler zaehler zahlernummer compteur contador contatore meternummer meterid")
SERVICE_POINT = _set("nmi ean esiid mpan mprn prm pdl pod cups icp serial device site")
ACCOUNT = _set("account customer client premise premises household")
IDENTIFIER = _set("id identifier identifiant number no nr num code name serial point")
CHANNEL = _set("channel suffix kanal")
LABEL = _set("register registro type direction flow tariff tarif tarief tou richtung sens")
UNIT = _set("unit units uom eenheid einheit unite unidad unita")
QUALITY = _set("quality status validatiestatus flag estimated actual qualitat qualite calidad")
NOTES = _set("note notes comment comments remark remarks")
MULTIPLIER = _set("multiplier faktor wandlerfaktor")

USAGE = _set(
    "usage use used consumption consumed verbruik verbrauch consommation consumo load demand"
)
VALUE = _set("value values volume quantity energy valeur wert waarde valor valore menge energie")
DIALS = _set(
    "reading readings read reads index register cumulative odometer dial zahlerstand zaehlerstand"
    " stand meterstand releve lectura lettura"
)
PREVIOUS = _set("previous prev prior opening old vorige alt ancien")
NOT_A_VALUE = _set(
    "cost costs price rate charge charges tax eur usd gbp aud cad cents pence kosten preis prijs"
    " prix cout temperature temp caloric calorific factor co2 carbon percent"
)

IMPORT = _set(
    "import imported imports consumption offtake delivered forward afname bezug netzbezug"
    " soutirage prelievo prelevata consumo verbrauch verbruik consommation"
)
EXPORT = _set(
    "export exported exports injection injectie surplus surplusgeneration received reverse feed"
    " feedin returned teruglevering einspeisung immissione immessa vertido excedente"
)
GENERATION = _set("generation generated production produced solar pv erzeugung")
NET = _set("net netto")
TARIFF = _set(
    "day night peak off on mid offpeak onpeak shoulder high low normal dag nacht piek dal tag ht"
    " nt jour nuit hp hc pleines creuses heures punta llano valle t1 t2 t3 f1 f2 f3"
)

ACTUAL = _set(
    "a actual read valid validated measured verified raw ok good real reel gevalideerd uitgelezen"
    " gemessen wahrer"
)
ESTIMATED = _set("e estimated estimate est forecast geschat geschatzt estime estimee estimada")
SUBSTITUTED = _set("s substituted substitute edited interpolated ersatzwert")
FINAL = _set("f final")
UNKNOWN = _set("n null missing unknown invalid error ontbrekend")
NO_DATA = ("no data", "geen gegevens", "keine daten", "pas de donnees")
NO_CONSUMPTION = ("no consumption", "geen verbruik", "kein verbrauch", "pas de consommation")
YES, NO = _set("y yes true 1 x"), _set("n no false 0")

_OBIS = re.compile(r"(?:\b1-[01]:)?\b([12])\.8\.([0-3])\b")
_FACTOR = re.compile(r"[(\[] *x? *(10{2,6}|1,000)\b", re.IGNORECASE)
_PER_HOUR = re.compile(r"(?:/|[ _]per[ _]) *(?:h|hr|hour)\b", re.IGNORECASE)


def words(text: str) -> list[str]:
    """The words of a heading or label, however they are joined: `Usage_kWh`, `usageKwh`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text[:200])
    return re.findall(r"[^\W_]+", folded(_OBIS.sub(_obis_words, spaced)))


def _obis_words(code: re.Match[str]) -> str:
    """What a register's standard code says: 1.8.0 is all import, and 2.8.1 export in tariff 1."""
    tariff = f"t{code[2]}" if code[2] != "0" else ""
    return f" {'import' if code[1] == '1' else 'export'} reading {tariff} "


def unit_in(text: str) -> Unit | None:
    """The unit that a heading mentions, as in `Usage (kWh)`, `m3/h` or `1000 gal`."""
    found = words(text)
    # Two words make a unit in `watt hours` and `cubic feet`, but single letters do not.
    pairs = [first + second for first, second in pairwise(found) if len(first) > 3]
    # A lone letter is a unit only at the end, as in `Power (W)`.
    singles = [word for word in found if len(word) > 1 or word == found[-1]]
    units = list(filter(None, map(unit_named, (text, *pairs, *singles))))
    unit = min(units, key=lambda unit: unit.name in NOT_USAGE, default=None)
    if unit and (factor := _FACTOR.search(text)):
        unit = replace(unit, power=unit.power + factor[1].count("0"))
    return replace(unit, per_hour=True) if unit and _PER_HOUR.search(text) else unit
