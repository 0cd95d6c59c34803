#!/usr/bin/env bash
# A month of a software plan, from CloudEvents to bills. The store is METERBOOK_DB.
set -euo pipefail
here=$(dirname "$0")

meterbook config apply "$here/config.yaml"
meterbook records import "$here/march.jsonl"
meterbook records rate --date 2025-03-26
meterbook billing preview ACME --date 2025-03-26

# One event comes a second time, and one from before the price change comes late.
meterbook records import "$here/late.jsonl"
meterbook records rate --date 2025-03-27
meterbook outbox list
meterbook billing run --date 2025-04-01
meterbook billing show 1
meterbook billing show 2
meterbook audit verify
