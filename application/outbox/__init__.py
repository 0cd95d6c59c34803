"""The outbox: notices, and their delivery online or in batch files."""
