"""Day-ahead scenarios of PV and load, made from what is known the evening before."""
