#!/usr/bin/env bash
# Bills a made-up meter under each form. The store is METERBOOK_DB.
set -euo pipefail
here=$(dirname "$0")
export METERBOOK_RATE_FILES="$here/data"

meterbook config apply "$here/config.yaml"
meterbook rates run "$here/demand.rate" --set KW=80 --set KWH=20000 --set KVARH=15000 --trace

for name in tiers time_of_use demand net_metering hourly_prices gas; do
    meterbook bill "$here/data/$name.csv" --tariff "$here/$name.rate"
done
meterbook audit verify
