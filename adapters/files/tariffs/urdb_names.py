"""The names of a URDB record's fields. They differ between the API and the bulk download."""

from difflib import get_close_matches

from meterbook.adapters.files.tariffs.json_fields import JsonField

STRUCTURES = ("energyratestructure", "demandratestructure", "flatdemandstructure")
TIER_KEYS = ("rate", "adj", "sell", "max", "unit")

_OTHER_NAMES = {
    **{key: key.replace("structure", "strux") for key in (*STRUCTURES, "coincidentratestructure")},
    **{
        f"{kind}{days}schedule": f"{kind}{days}sched"
        for kind in ("energy", "demand")
        for days in ("weekday", "weekend")
    },
    **{f"{kind}attrs": f"{kind}keyvals" for kind in ("energy", "demand", "fixed")},
    "demandrateunit": "demandrateunits",
    "coincidentrateunit": "coincidentrateunits",
    "flatdemandunit": "flatdemandunits",
    "startdate": "effectivedate",
    "name": "ratename",
    "utility": "utilityname",
}
_COINCIDENT_SCHEDULE = ("coincidentrateschedule", "coincidentschedule", "coincidentsched")
_KEYS_MAX = 300
_LIKENESS = 0.9


class RecordFields:
    """Finds fields by the API's names, in any case, and remembers which were asked for."""

    def __init__(self, record: JsonField) -> None:
        self.record = record
        self._asked: set[str] = set()

    def __getitem__(self, key: str) -> JsonField:
        names: tuple[str, ...] = (key, _OTHER_NAMES[key]) if key in _OTHER_NAMES else (key,)
        names = _COINCIDENT_SCHEDULE if key in _COINCIDENT_SCHEDULE else names
        self._asked.update(names)
        return self.record.member(*names)

    def misspelt(self) -> dict[str, str]:
        """The fields that were not read, each with the name of a missing one that it is like."""
        keys = self.record.keys
        missing = sorted(self._asked - keys.keys())
        others = [key for key in keys if key not in self._asked]
        likes = {
            keys[key]: get_close_matches(key[:80], missing, 1, _LIKENESS)
            for key in others[:_KEYS_MAX]
        }
        return {key: like[0] for key, like in likes.items() if like}


def tiers_in(period: JsonField) -> JsonField:
    """The bulk download wraps a period's tiers in an object, as `energyRateTiers` and the like."""
    return next((period[key] for key in period.keys if key.endswith("tiers")), period)
