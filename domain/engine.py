"""The engine's version. Every calculation records it, so a replay can tell that it changed."""

VERSION = "0.1.0"
