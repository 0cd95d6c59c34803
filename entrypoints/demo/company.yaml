# A made-up company that is a utility and a bank at once, for the console.
issuers:
  - {id: default, name: Example Power and Savings, contact: billing@example.com}

todo_roles:
  - {id: Metering}
  - {id: Supervisor}
  - {id: Fees}
todo_types:
  - {id: usage_issue, role: Metering, priority: 2}
  - {id: usage_approval, role: Supervisor, priority: 3}
  - {id: seeder_error, role: Metering}
  - {id: transaction_error, role: Fees}
  - {id: usage_record_rejected, role: Fees}

rates:
  - {id: TIME-OF-USE, name: Time of use, file: time_of_use.rate}
  - {id: FLAT, name: Flat, file: flat.rate}
  - id: CHARGING
    name: Public charging
    source: |
      DETERMINANT ENERGY "Energy, in kWh";
      ALL ENERGY CHARGE 0.42 INTO $ENERGY;
      REVENUE $ENERGY "energy";

service_agreement_types:
  - {id: electricity, description: Electricity}
  - {id: banking, description: Banking}

usage_subscription_types:
  - {id: SMALL, recipient: billing, usage_groups: standard}
  - {id: LARGE, recipient: billing, usage_groups: standard, approval_required: true}

devices: [{id: M-1001}, {id: M-1002}, {id: M-1003}, {id: M-1004}, {id: M-1005}, {id: M-1006}]
service_points:
  - {id: SP-1001, installs: M-1001, timezone: &zone America/Chicago}
  - {id: SP-1002, installs: M-1002, timezone: *zone}
  - {id: SP-1003, installs: M-1003, timezone: *zone}
  - {id: SP-1004, installs: M-1004, timezone: *zone}
  - {id: SP-1005, installs: M-1005, timezone: *zone}
  - {id: SP-1006, installs: M-1006, timezone: *zone}
usage_subscriptions:
  - {id: BAKERY, service_points: SP-1001, type: SMALL}
  - {id: HOUSE, service_points: SP-1002, type: SMALL}
  - {id: SOLAR-HOUSE, service_points: SP-1003, type: SMALL}
  - {id: DAIRY, service_points: SP-1004, type: LARGE}
  - {id: LAUNDRY, service_points: SP-1005, type: SMALL}
  - {id: WORKSHOP, service_points: SP-1006, type: SMALL}

price_lists:
  - {id: STANDARD}
  - {id: WITH-WIRES, parent: STANDARD}

accounts:
  - {id: BAKERY, name: Example Bakery}
  - {id: HOUSE, name: 12 Example Street}
  - {id: SOLAR-HOUSE, name: 14 Example Street}
  - {id: DAIRY, name: Example Dairy}
  - {id: LAUNDRY, name: Example Laundry}
  - {id: WORKSHOP, name: Example Workshop}
  - {id: MILLS, name: Example Mills, price_lists: WITH-WIRES}
  - {id: FLORIST, name: Example Florist, price_lists: STANDARD}
service_agreements:
  - {id: BAKERY-POWER, account: BAKERY, subscription: BAKERY, rates: TIME-OF-USE, type: electricity}
  - {id: HOUSE-POWER, account: HOUSE, subscription: HOUSE, rates: FLAT, type: electricity}
  - {id: SOLAR-POWER, account: SOLAR-HOUSE, subscription: SOLAR-HOUSE, rates: TIME-OF-USE, type: electricity}
  - {id: DAIRY-POWER, account: DAIRY, subscription: DAIRY, rates: TIME-OF-USE, type: electricity}
  - {id: LAUNDRY-POWER, account: LAUNDRY, subscription: LAUNDRY, rates: FLAT, type: electricity}
  - {id: WORKSHOP-POWER, account: WORKSHOP, subscription: WORKSHOP, rates: FLAT, type: electricity}
  - {id: MILLS-FEES, account: MILLS, type: banking}
  - {id: FLORIST-FEES, account: FLORIST, type: banking}

products:
  - {id: ACH, description: ACH payments, contract_type: banking}
  - {id: WIRE, description: Wires, contract_type: banking}
  - {id: CHECK, description: Checks, contract_type: banking}
transaction_rules:
  - {id: ACH, when: {type: ACH}, legs: ACH}
  - {id: WIRE, when: {type: WIRE}, legs: WIRE}
  - {id: CHECK, when: {type: CHECK}, legs: CHECK}
x-monthly: &monthly {price_list: STANDARD, start: 2020-01-01, rating: AGTR, schedule: monthly}
prices:
  - {<<: *monthly, id: ACH, product: ACH, tiers: [{up_to: 100, each: 0.10}, {each: 0.05}]}
  - {<<: *monthly, id: WIRE, product: WIRE, price_list: WITH-WIRES, each: 15.00}
  - {<<: *monthly, id: CHECK, product: CHECK, each: 0.20}

usage_record_types:
  - {id: charging, description: Public charging, rates: CHARGING}
