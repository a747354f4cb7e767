"""Studies made of many runs. docs/studies.md is their manual."""
