"""Usage transactions, from request to determinants."""
