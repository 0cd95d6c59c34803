# A car-sharing club bills its members for what two partners report.
accounts:
  - {id: ALDER, name: Alder Bakery, currency: EUR, timezone: Europe/Berlin, customer: C-1}
  - {id: BIRCH, name: Birch Joinery, currency: EUR, timezone: Europe/Berlin}
customers:
  - {id: C-1, name: Alder Holdings}
service_agreements:
  - {id: ALDER-CLUB, account: ALDER, start: 2025-01-01}
  - {id: BIRCH-CLUB, account: BIRCH, start: 2025-01-01}
rates:
  - {id: CHARGING, file: charging.rate}
usage_record_types:
  - id: charging
    description: Charging
    specification: charging-session
    rates: CHARGING
    tax_percent: 19
  - id: parking
    description: Parking
