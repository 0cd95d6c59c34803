"""Feeds of transactions: upload, the batches, and what users see of them."""
