"""Readers and writers of files. A reader gives the right result or names the fault."""
