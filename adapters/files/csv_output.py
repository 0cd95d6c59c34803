"""CSV that is safe to open in a spreadsheet."""

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def text_cell(text: str) -> str:
    """A user's text as a cell that no spreadsheet takes for a formula."""
    if text.startswith(_FORMULA_STARTS):
        text = f"'{text}"
    needs_quotes = any(mark in text for mark in ',";\t\r\n')
    return '"{}"'.format(text.replace('"', '""')) if needs_quotes else text
