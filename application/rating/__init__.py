"""Rate forms at work: what they read of the store, what they cause, and tools for their authors."""
