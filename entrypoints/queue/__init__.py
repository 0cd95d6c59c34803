"""`meterbook worker`: takes messages from a broker, and delivers the outbox."""
