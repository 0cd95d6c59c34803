"""Bank files as feeds: ISO 20022 camt, MT940, OFX, BAI2 and NACHA, alone or in an archive.

A transaction has the same id whenever it is sent, and shares it with no other. A bad record is a
row with a fault, and a file whose structure is broken is refused.
"""
