# A made-up utility that reads its meters monthly and sends the usage to a retailer.

todo_roles:
  - {id: METERING, description: Mends readings and master data}
  - {id: SUPERVISOR, description: Approves large customers' usage}

todo_types:
  - {id: usage_issue, role: METERING, priority: 2}
  - {id: seeder_error, role: METERING}
  - {id: usage_approval, role: SUPERVISOR, priority: 3}

factors:
  - id: HOUSEHOLD_KWH_MAX
    values: [{start: 2025-01-01, value: 5000}]

holiday_calendars:
  - {id: LOCAL, dates: [2025-01-01, 2025-01-27]}

time_of_use_maps:
  - id: EVENING_PEAK
    seasons: {SUMMER: Dec-Feb}
    holidays: LOCAL
    periods:
      - {name: PEAK, season: SUMMER, days: Mon-Fri, hours: "16:00-21:00"}
      - {name: OFF_PEAK}

measuring_component_types:
  - {id: REGISTER, kind: register, unit: kWh, dials: 5}
  - {id: IMPORT, kind: interval, unit: kWh}
  - {id: REACTIVE, kind: interval, unit: kVArh}

measurement_cycles:
  - id: MONTHLY
    routes: [TOWN, HILLS]
    monthly: {first: 2025-02-01}

usage_groups:
  - id: HOUSEHOLD_CHECKS
    rules:
      - {type: tolerance, name: too high, unit: kWh, operator: ">", factor: HOUSEHOLD_KWH_MAX}
  - id: REGISTER
    rules:
      - {type: scalar, details: [kWh]}
      - {type: group, group: HOUSEHOLD_CHECKS}
  - id: FLAT
    rules:
      - {type: interval, unit: kWh}
      - type: interval
        name: solar export
        unit: kWh
        direction: export
        when: {attribute: solar, value: yes}
      - {type: group, group: HOUSEHOLD_CHECKS}
  - id: TIME_OF_USE
    rules:
      - {type: interval, unit: kWh}
      - {type: time_of_use, unit: kWh, map: EVENING_PEAK}
  - id: INDUSTRIAL
    rules:
      - {type: interval, unit: kWh}
      - {type: interval, unit: kWh, function: demand}
      - type: math
        result: KVA
        unit: kVA
        variables: {P: {unit: kWh}, Q: {unit: kVArh}}
        formula: SQRT(P * P + Q * Q)
        function: demand

service_providers:
  - id: RETAILER
    processing_methods:
      - {role: creation, mode: batch}
      - {role: usage, online: file, batch: RETAILER-USAGE}
      - {role: correction, online: file}
      - {role: error, online: file}

usage_subscription_types:
  - {id: HOUSEHOLD, recipient: RETAILER, usage_groups: FLAT}
  - {id: INDUSTRY, recipient: RETAILER, usage_groups: INDUSTRIAL, approval_required: true}

devices:
  - {id: OLD-DIAL, configurations: {components: [{channel: kWh register, type: REGISTER}]}}
  - {id: NEW-DIAL, configurations: {components: [{channel: kWh register, type: REGISTER}]}}
  - id: MILL000001
    configurations:
      components: [{channel: E1, type: IMPORT}, {channel: Q1, type: REACTIVE}]
  - {id: SWITCH0001}

service_points:
  - id: EXCHANGED
    timezone: Australia/Brisbane
    cycles: {cycle: MONTHLY, route: HILLS}
    installs:
      - {device: OLD-DIAL, end: 2025-01-15}
      - {device: NEW-DIAL, start: 2025-01-15}
  - id: MILL
    timezone: Australia/Brisbane
    cycles: {cycle: MONTHLY, route: TOWN}
    installs: {device: MILL000001, multiplier: 40}
  - id: SWITCHER
    timezone: Australia/Brisbane
    cycles: {cycle: MONTHLY, route: TOWN}
    installs: SWITCH0001

usage_subscriptions:
  - {id: EXCHANGED, type: HOUSEHOLD, service_points: EXCHANGED, usage_groups: REGISTER}
  - {id: MILL, type: INDUSTRY, service_points: MILL, external_id: R-1007}
  - id: SWITCHER
    type: HOUSEHOLD
    service_points: SWITCHER
    prorate: true
    usage_groups: {group: TIME_OF_USE, start: 2025-01-20}

customer_lists: [customers.csv]
