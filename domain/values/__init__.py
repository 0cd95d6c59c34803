"""Immutable values that every area shares: numbers, money, time, units and calendars."""
