"""Meter readings: taking them in, and giving them out."""
