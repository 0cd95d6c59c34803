"""Invoices for machines: EN 16931 as CII, UBL and Factur-X, and the bank statement camt.086.

`en16931` words a bill as an `EInvoice`, which `cii` and `ubl` only spell. Every document has the
bill's own total and tax, and the same bytes each time. What a standard cannot hold is refused.
"""
