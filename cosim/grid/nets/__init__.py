"""From a pandapower net to the feeder model, and the checks on the way."""
