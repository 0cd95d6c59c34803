"""Master data and rules."""
