"""What a person at the console reads: figures, curves, trails and previews. It stores nothing."""
