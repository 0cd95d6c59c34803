"""Tariff files: rate forms, and URDB records, which are translated into rate forms."""
