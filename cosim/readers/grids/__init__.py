"""Grid files and names in, pandapower nets out."""
