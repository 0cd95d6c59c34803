"""Partners' usage records and their specifications, as TMF635 has them, and the hub's listeners.

A record keeps its attributes as they were given, and shows in either version of the API. What it
has put into charges always adds up to its price: what was billed is corrected, never changed.
"""
