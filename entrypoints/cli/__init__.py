"""The command line. Each command parses, calls one service and prints."""
