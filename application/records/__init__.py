"""Usage records and specifications: keeping and charging them, and telling the hub's listeners."""
