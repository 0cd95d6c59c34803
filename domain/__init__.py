"""Rules and aggregates. Nothing here does I/O, reads a clock or speaks SQL."""
