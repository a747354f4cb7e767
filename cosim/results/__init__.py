"""The results folder: writing it day by day, and reading it back."""
