"""Translates an Australian Consumer Data Right (CDR) electricity plan into a rate form.

`reading` turns the JSON into a `Plan`, and `form` writes that. Whatever a plan leaves open is
settled by an option or refused, and whatever is not billed is named.
"""
