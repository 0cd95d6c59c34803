"""Where the chunks of a batch can run, other than in this process."""
