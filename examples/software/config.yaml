# A software plan: a fee, an allowance and tiers for calls, seats, packages of pages, and a minimum.
price_lists: [TEAM]
accounts:
  - {id: ACME, name: Acme Tools, price_lists: TEAM, thresholds: {running_bill: 300}}
  - {id: BIRCH, name: Birch Studio, price_lists: TEAM}
rates:
  - id: TEAM
    source: |
      $FEE = 49 * MONTH_SHARE;
      REVENUE $FEE "Team plan";
service_agreements:
  - {id: ACME-PLAN, account: ACME, rates: TEAM, start: 2025-03-01}
  - {id: BIRCH-PLAN, account: BIRCH, rates: TEAM, start: 2025-03-17}

# An event's type is its product's id.
products:
  - {id: api, description: API calls, quantities: [{name: CALLS, function: sum, of: calls}]}
  - {id: login, description: Seats, quantities: [{name: SEATS, function: distinct, of: user}]}
  - {id: export, description: Exports, quantities: [{name: PAGES, function: sum, of: pages}]}
  - {id: floor, description: Monthly minimum}
prices:
  - id: API
    price_list: TEAM
    product: api
    quantity: CALLS
    tiers: [{up_to: 10000, each: 0}, {up_to: 100000, each: 0.002}, {each: 0.001}]
  - id: API-FROM-16-MARCH
    price_list: TEAM
    product: api
    start: 2025-03-16
    quantity: CALLS
    tiers: [{up_to: 10000, each: 0}, {up_to: 100000, each: 0.0025}, {each: 0.0015}]
  - {id: SEATS, price_list: TEAM, product: login, quantity: SEATS, tiers: [{up_to: 2, each: 0}, {each: 8}]}
  - {id: EXPORTS, price_list: TEAM, product: export, quantity: PAGES, package: {size: 100, each: 4}}
post_processing_prices:
  - {id: FLOOR, price_list: TEAM, product: floor, minimum: 150, prorate: true}

service_providers:
  - {id: CRM, processing_methods: [{role: threshold, online: file}]}
