"""Readers of meter data. `reader.read_meter_file` picks one by the file's content.

A reader never turns a missing value into zero, and never guesses without a warning.
"""
