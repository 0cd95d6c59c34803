"""Gets each invoice and credit note to its customer once, as a notice of the outbox."""
