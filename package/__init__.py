"""Meterbook: an event-sourced meter-to-cash engine."""
