"""What drives the core: the facade, the command line, and the container that wires them."""
