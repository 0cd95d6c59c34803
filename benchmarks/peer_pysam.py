"""The unaudited way: nemreader reads a NEM12 file, and one PySAM model prices every meter.

python benchmarks/peer_pysam.py NEM12 URDB.json
"""

import json
import sys
from calendar import mdays
from pathlib import Path

from nemreader import read_nem_file
from PySAM import Utilityrate5
from PySAM.UtilityRateTools import URDBv8_to_ElectricityRates


def monthly_totals(usage: str, tariff: dict) -> dict[str, list[float]]:
    # PySAM spreads a daily charge evenly over the months; a bill counts the month's own days.
    daily = tariff.pop("fixedchargefirstmeter") if tariff.get("fixedchargeunits") == "$/day" else 0
    model = Utilityrate5.default("PVWattsCommercial")
    model.ElectricityRates.ur_monthly_fixed_charge = 0
    model.ElectricityRates.assign(URDBv8_to_ElectricityRates(tariff))
    model.Lifetime.assign({"analysis_period": 1, "system_use_lifetime_output": 0})
    model.SystemOutput.degradation = [0]
    totals = {}
    for meter, channels in read_nem_file(usage).readings.items():
        kilowatts = [reading.read_value * 4 for reading in channels["E1"]]
        model.Load.load = kilowatts
        model.SystemOutput.gen = [0.0] * len(kilowatts)
        model.execute(0)
        months = model.Outputs.year1_monthly_utility_bill_wo_sys
        totals[meter] = [
            total + daily * days for total, days in zip(months, mdays[1:], strict=True)
        ]
    return totals


if __name__ == "__main__":
    json.dump(monthly_totals(sys.argv[1], json.loads(Path(sys.argv[2]).read_bytes())), sys.stdout)
