"""From measurements to bill determinants: usage transactions and the rules that they run.

A result is a pure function of the versions that it records. Missing data is never taken as zero.
"""
