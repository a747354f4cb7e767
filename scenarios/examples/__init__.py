"""Short scripts to start from. Each runs as it is."""
