# A made-up household with solar panels, and its made-up supplier.

issuers:
  - id: default
    name: Example Power Ltd
    address: "1 Turbine Way\nExampleton"
    country: IE
    tax_id: IE1234567T
    email: billing@example.com
    iban: IE42 XMPL 9900 0012 3456 78
    logo: logo.svg
    payment_instructions: Pay by bank transfer, quoting the reference.
    message: Moving house? Send us a meter reading on the day that you leave.

accounts:
  - {id: A-1042, name: Nora Example, address: "2 Mill Lane\nExampleton", currency: EUR}

rates:
  - {id: HOME, name: Home Solar, file: home.rate}

measurement_cycles:
  - {id: MONTHLY, monthly: {first: 2024-07-01}}

devices: [MTR-7781]

service_points:
  - id: SP-1042
    address: "2 Mill Lane\nExampleton"
    timezone: Europe/Dublin
    installs: MTR-7781
    cycles: MONTHLY

usage_subscriptions:
  - {id: S-1042, service_points: SP-1042, recipient: billing, usage_groups: standard}

service_agreement_types:
  - {id: ELECTRICITY, description: Electricity}

service_agreements:
  - {id: E-1042, account: A-1042, type: ELECTRICITY, subscription: S-1042, rates: HOME}
