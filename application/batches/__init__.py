"""The one batch runner."""
