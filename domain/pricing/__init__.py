"""Products and prices, for the legs of feeds and for usage records alike.

A period is priced as a whole: its tiers fill once and its fixed part is due once, however many
prices, sources and pooled accounts it has. Its charges add up to that price, to the cent.
"""
