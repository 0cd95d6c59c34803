#!/usr/bin/env bash
# A month of partners' usage records, from import to bills. The store is METERBOOK_DB.
set -euo pipefail
here=$(dirname "$0")

meterbook config apply "$here/config.yaml"
meterbook specifications import "$here/specification.json"
meterbook records import "$here/march.jsonl"

# S-3 claims 1,250 kWh, which its specification does not allow, so this exits with 1.
meterbook records rate || [ $? -eq 1 ]
meterbook records update --where id=S-3 \
    '[{"op": "replace", "path": "/usageCharacteristic/0/value", "value": "12.5"}]'
meterbook records recycle S-3
meterbook records rate
meterbook billing run --date 2025-04-01
meterbook explain 1

# The partner corrects S-2 once it is billed. The next bill credits the difference.
meterbook records rerate S-2
meterbook records update --where id=S-2 \
    '[{"op": "replace", "path": "/usageCharacteristic/0/value", "value": "31.25"}]'
meterbook records rate
meterbook billing run --date 2025-05-01
meterbook records show S-2
meterbook records list
meterbook audit verify
