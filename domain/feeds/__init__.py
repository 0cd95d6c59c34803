"""Feeds of transactions, and the legs that they give to billable charges.

A transaction id is charged at most once within its source. A charge is what its legs add up to,
however the work was cut into chunks. What a complete bill holds is never changed.
Only the modules under `sets` need polars.
"""
