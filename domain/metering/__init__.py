"""Meters, where they are installed, and what they measured.

Readings never overlap, and a missing one is a gap, never a zero. Recorded readings are never
changed: a correction is laid over them.
"""
