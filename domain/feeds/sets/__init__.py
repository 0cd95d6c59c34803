"""The rules of feeds, applied to a whole chunk of transactions at a time."""
