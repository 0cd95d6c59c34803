#!/usr/bin/env bash
# January's usage process for a made-up utility. The store is METERBOOK_DB.
set -euo pipefail
here=$(dirname "$0")
today=2025-02-05

# Exit status 1 means that the command was done, and has listed items that need attention.
listed() { [ $? = 1 ]; }

meterbook config apply "$here/config.yaml"
meterbook readings import "$here/intervals.csv" "$here/reads.csv"

# The measurement cycle: routes, their service points, then usage transactions.
meterbook batch run D1-CMCS --date $today
meterbook batch run D1-CSPSR --date $today
meterbook batch run D1-PSPSR --date $today || listed
meterbook batch run RETAILER-USAGE --date $today

# A read that cannot be right is discarded, and the retailer is told.
for id in $(meterbook usage list --subscription MISREAD --status issue_detected | grep -o '^U-[^ ]*'); do
    meterbook usage discard "$id" --reason "The dial was misread"
done

# Two days that had been estimated arrive, and correct what was sent.
meterbook readings import "$here/late.csv"

# The retailer asks for February ahead of time, and for a customer that does not exist.
meterbook usage request --external-id R-1007 --from 2025-02-01 --to 2025-03-01 --defer
meterbook usage request --external-id R-9999 --from 2025-01-01 --to 2025-02-01 || listed

# The daily monitors. Nothing is due or mended yet, so these leave things as they are.
meterbook batch run D2-UTCD --date $today
meterbook batch run D2-UTSED --date $today || listed
meterbook batch run D2-UTID --date $today || listed

meterbook usage list
meterbook todos list
meterbook audit verify
