"""The mosaik world of a run. docs/coupling.md has the picture."""
