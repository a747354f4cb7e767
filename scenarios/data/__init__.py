"""Data of the built-in scenarios. SOURCES.md credits each file."""
