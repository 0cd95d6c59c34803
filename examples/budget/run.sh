#!/usr/bin/env bash
# Three months of a monitored budget, and two of an unmonitored one. The store is METERBOOK_DB.
set -euo pipefail
here=$(dirname "$0")

meterbook config apply "$here/config.yaml"
meterbook readings import "$here/reads.csv"
meterbook budgets enroll M-1 --amount 150 --first-due 2025-01-15
meterbook budgets enroll U-1 --amount 150 --first-due 2025-01-15 --unmonitored

# Month 1. The measurement cycle works out the usage of January and February at once, and each
# billing run takes what has ended by its date.
meterbook batch run schedule-routes --date 2025-03-01
meterbook batch run expand-routes --date 2025-03-01
meterbook batch run process-routes --date 2025-03-01
meterbook batch run budget-payments --date 2025-01-15
meterbook accounts pay M-1 150 --date 2025-01-15 --key M-1-january
meterbook accounts pay U-1 150 --date 2025-01-15 --key U-1-january
meterbook billing run --date 2025-02-02

# Month 2.
meterbook batch run budget-payments --date 2025-02-15
meterbook accounts pay M-1 150 --date 2025-02-15 --key M-1-february
meterbook accounts pay U-1 150 --date 2025-02-15 --key U-1-february
meterbook billing run --date 2025-03-02

# Month 3, for M-1 alone: a short payment, and a fee.
meterbook batch run budget-payments --date 2025-03-15 --set account=M-1
meterbook accounts pay M-1 100 --date 2025-03-15 --key M-1-march
meterbook accounts adjust M-1 25 --agreement M-1-GAS --reason "Call-out fee" --date 2025-03-20
meterbook usage request M-1-ELEC --from 2025-03-01 --to 2025-04-01
meterbook usage request M-1-GAS --from 2025-03-01 --to 2025-04-01
meterbook billing run --date 2025-04-02 --account M-1

meterbook accounts show M-1
meterbook accounts show U-1
meterbook ledger export --trial-balance
