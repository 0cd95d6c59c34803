"""Transports that carry notices to their recipients."""
