"""Bills, accounts and the ledger."""
