"""Bounds on a rate form, which is untrusted input."""

SOURCE_CHARACTERS_MAX = 500_000
TOKENS_MAX = 50_000
NAME_CHARACTERS_MAX = 64
NUMBER_DIGITS_MAX = 38
PARSER_DEPTH_MAX = 200
"""Entries on the parser's stack: about 40 levels of nested statements."""
HOLIDAYS_MAX = 20_000
SCHEDULE_RULES_MAX = 2_000
SCHEDULE_WORK_MAX = 20_000
"""Time-of-use rules times their distinct date ranges, which sets the cost of their tables."""

STEPS_MAX = 500_000
"""A step is one operand or operator. Text and curves cost steps by size, which bounds memory."""
CHARACTERS_PER_STEP = 16
READINGS_MADE_PER_STEP = 4
READINGS_READ_PER_STEP = 200
TEXT_CHARACTERS_MAX = 32_768
LINES_MAX = 10_000
LINE_DECLARATIONS_MAX = 500
"""Of TAX and SECTION ... ON."""
LINE_INPUTS_MAX = 64
AMOUNT_DIGITS_MAX = 18
TRACE_STEPS_MAX = 10_000
TRIAL_CHARACTERS_MAX = 4_000_000
"""Of the values that a trial shows, and again of its trace. Past these, long texts are cut."""
WARNINGS_MAX = 50
RIDERS_MAX = 20
RUNS_DEPTH_MAX = 4
"""Of forms that RUNRATE starts, one within another."""
EFFECTS_MAX = 5_000
EFFECTS_OF_A_KIND_MAX = {"posting": 500, "cancellation": 500, "process": 50}
"""Each of these costs more to carry out, the more there are."""
EFFECT_CHARACTERS_MAX = 4_000_000
FILE_BYTES_MAX = 4_000_000
XML_DEPTH_MAX = 100
