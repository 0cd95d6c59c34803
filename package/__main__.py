"""`python -m meterbook`."""

from meterbook.entrypoints.cli.main import main

main()
