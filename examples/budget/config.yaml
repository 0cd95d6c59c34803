# Two made-up households with electricity and gas, billed on the 2nd of each month.

issuers:
  - id: default
    name: Example Power & Gas
    address: "1 Turbine Way\nExampleton"
    contact: billing@example.com
    payment_instructions: Pay by standing order, quoting your account number.

measurement_cycles:
  - {id: MONTHLY, monthly: {first: 2025-02-01}}

bill_cycles:
  - {id: SECOND, monthly: {first: 2025-02-02}, due_days: 14}

rates:
  - {id: ELECTRICITY, file: electricity.rate}
  - {id: GAS, file: gas.rate}

service_agreement_types:
  - {id: ELECTRICITY, description: Electricity, payment_priority: 20, revenue: ELECTRICITY_SALES}
  - {id: GAS, description: Gas, payment_priority: 30, revenue: GAS_SALES}

usage_subscription_types:
  - {id: HOME, recipient: billing, usage_groups: standard}

customer_lists: [customers.csv]
