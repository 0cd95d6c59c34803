#!/usr/bin/env bash
# Thirteen months of a household's bills, and the last one's invoice. The store is METERBOOK_DB.
set -euo pipefail
here=$(dirname "$0")

meterbook config apply "$here/config.yaml"
meterbook readings import "$here/usage.csv" --timezone Europe/Dublin
meterbook batch run schedule-routes --date 2025-07-01
meterbook batch run expand-routes --date 2025-07-01
meterbook batch run process-routes --date 2025-07-01

# The first twelve months go on one bill, which is paid but for 20.00.
meterbook billing run --date 2025-06-02
meterbook accounts pay A-1042 1263.68 --date 2025-06-20 --key june

meterbook billing run --date 2025-07-02
meterbook billing invoice 2 -o invoice.html
