"""Readers of prices over time. Tables go through the steps of the table reader of meters."""
