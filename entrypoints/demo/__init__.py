"""A made-up utility to try Meterbook on."""
