"""What lies behind the interval data functions: figures, arithmetic, loading and files."""
