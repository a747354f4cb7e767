"""Controllers that choose each day's topology."""
