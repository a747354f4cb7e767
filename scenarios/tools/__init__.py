"""Scripts that rebuild the shipped data from its sources."""
