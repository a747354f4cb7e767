"""The feeder and its physics, as plain functions on arrays."""
