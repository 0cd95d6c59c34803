"""What a running form works with: its values, its variables and its lines."""
