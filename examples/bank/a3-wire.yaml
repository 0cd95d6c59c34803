# The price that A3 agrees after its first wire.
prices:
  - {id: A3-WIRE, account: A3, product: WIRE, start: 2020-01-01, rating: RITX, each: 20.00}
