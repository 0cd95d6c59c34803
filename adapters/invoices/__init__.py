"""Invoices. `compose` words a bill as a `Document`, which the HTML and the PDF only lay out."""
