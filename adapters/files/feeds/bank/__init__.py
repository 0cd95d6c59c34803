"""Bank files as feeds: ISO 20022 camt, BAI2 and NACHA, each read in one pass.

A transaction has the same id whenever it is sent, and shares it with no other. A bad record is a
row with a fault, and a file whose structure is broken is refused.
"""
