"""What the core drives: the store, and file readers and writers."""
