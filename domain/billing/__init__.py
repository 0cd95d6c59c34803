"""Accounts, service agreements, bill segments, bills and the ledger.

No time on an agreement is billed twice. What is frozen is reversed, never changed. Every
financial transaction balances.
"""
