# What the forms in this folder look up. All prices are made up.

holiday_calendars:
  - {id: NATIONAL, country: US}

season_schedules:
  - {id: default, seasons: {WINTER: Nov-Mar, SUMMER: Apr-Oct}}

factors:
  - id: GAS_COST
    description: Cost of gas
    unit: therm
    prorate: true
    values:
      - {start: 2025-01-01, value: 0.60}
      - {start: 2025-04-16, value: 0.40}
  - {id: SALES_TAX, description: Sales tax, values: 0.05}

rates:
  - {id: TAX, file: tax.rate}
