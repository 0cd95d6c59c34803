"""From the text of a rate form to its syntax tree."""
