"""The operator console: pages that the server renders, over the same services as the API."""
