# A made-up bank with three business accounts. A3 has no price for WIRE.

issuers:
  - {id: default, name: Example Bank, contact: fees@example.com}

price_lists:
  - {id: STANDARD}
  - {id: WITH_WIRES, parent: STANDARD}

customers:
  - {id: MILLS, name: Example Mills}

accounts:
  - {id: A1, name: Example Mills North, customer: MILLS, price_lists: WITH_WIRES}
  - {id: A2, name: Example Mills South, customer: MILLS, price_lists: WITH_WIRES}
  - {id: A3, name: Example Florist, price_lists: STANDARD}

service_agreements:
  - {id: A1-FEES, account: A1}
  - {id: A2-FEES, account: A2}
  - {id: A3-FEES, account: A3}

products:
  - {id: ACH, description: ACH payments}
  - {id: WIRE, description: Wire}
  - {id: WIRE_VALUE, description: Wire value fee}
  - {id: CHECK, description: Checks}
  - {id: INTERNAL, description: Internal transfers}
  - {id: INQUIRY, description: Inquiries}

transaction_rules:
  - {id: ACH, when: {type: ACH}, legs: ACH}
  - {id: WIRE, when: {type: WIRE}, legs: [WIRE, WIRE_VALUE]}
  - {id: CHECK, when: {type: CHECK}, legs: CHECK}
  - {id: INTERNAL, when: {type: INTERNAL}, legs: INTERNAL}
  - {id: INQUIRY, when: {type: INQUIRY}, legs: INQUIRY}

x-standard: &standard {price_list: STANDARD, start: 2020-01-01}

prices:
  - <<: *standard
    id: ACH
    product: ACH
    rating: AGTR
    schedule: monthly
    tiers: [{up_to: 100, each: 0.10}, {each: 0.05}]
  - {<<: *standard, id: WIRE, product: WIRE, price_list: WITH_WIRES, rating: RITX, each: 15.00}
  - {<<: *standard, id: WIRE_VALUE, product: WIRE_VALUE, rating: RITA, percent: 0.1, minimum: 1.00}
  - {<<: *standard, id: CHECK, product: CHECK, rating: none, each: 0.20}
  - {<<: *standard, id: INTERNAL, product: INTERNAL, ignore: true, rating: RITX, each: 0.02}
  - {<<: *standard, id: INQUIRY, product: INQUIRY, ignore: true}
