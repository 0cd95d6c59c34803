#!/usr/bin/env bash
# A month of bank fees, from feeds to bills. The store is METERBOOK_DB.
set -euo pipefail
here=$(dirname "$0")

meterbook config apply "$here/config.yaml"
meterbook feeds upload "$here/march.csv" --source core --control-count 140

# A3's wire has no price, so this lists it and exits with 1.
meterbook feeds aggregate || [ $? -eq 1 ]
meterbook config apply "$here/a3-wire.yaml"
meterbook feeds rollback
meterbook feeds aggregate
meterbook transactions show T1059

# Twenty more ACH payments raise A1's charge to 12.50. Canceling them brings it back to 11.50.
late=$(meterbook feeds upload "$here/late.csv" --source core | grep -o 'F-[0-9a-f]*')
meterbook feeds aggregate
meterbook charges list --account A1
meterbook feeds cancel "$late"
meterbook billing run --date 2025-04-01
meterbook explain 1

# Once March is billed, the same twenty make a new charge of 1.00: the tiers do not restart.
meterbook feeds upload "$here/late.csv" --source core
meterbook feeds aggregate
meterbook billing run --date 2025-04-02
meterbook feeds list
meterbook audit verify
