"""The unaudited way: nemreader reads a NEM12 file, and one PySAM model prices every meter.

python benchmarks/peer_pysam.py NEM12 URDB.json
"""

import json
import sys
from calendar import mdays
from pathlib import Path

from PySAM import Utilityrate5
from PySAM.UtilityRateTools import URDBv8_to_ElectricityRates


class Model:
    def __init__(self, path: str | Path) -> None:
        tariff = json.loads(Path(path).read_bytes())
        # PySAM spreads a daily charge evenly over the months; a bill counts the month's own days.
        is_daily = tariff.get("fixedchargeunits") == "$/day"
        self._daily = tariff.pop("fixedchargefirstmeter") if is_daily else 0
        self._model = model = Utilityrate5.default("PVWattsCommercial")
        model.ElectricityRates.ur_monthly_fixed_charge = 0
        model.ElectricityRates.assign(URDBv8_to_ElectricityRates(tariff))
        model.Lifetime.assign({"analysis_period": 1, "system_use_lifetime_output": 0})
        model.SystemOutput.degradation = [0]
        model.SystemOutput.gen = [0.0] * (365 * 96)

    def monthly_totals(self, kilowatts: list[float]) -> list[float]:
        self._model.Load.load = kilowatts
        self._model.execute(0)
        months = self._model.Outputs.year1_monthly_utility_bill_wo_sys
        return [total + self._daily * days for total, days in zip(months, mdays[1:], strict=True)]


def main(usage: str, tariff: str) -> None:
    from nemreader import read_nem_file

    model = Model(tariff)
    totals = {
        meter: model.monthly_totals([reading.read_value * 4 for reading in channels["E1"]])
        for meter, channels in read_nem_file(usage).readings.items()
    }
    json.dump(totals, sys.stdout)


if __name__ == "__main__":
    main(*sys.argv[1:])
