"""The mosaik simulators. They share nothing but mosaik connections."""
