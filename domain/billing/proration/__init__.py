"""The four ways to rate a period that is cut. `prorating.py` chooses among them."""
