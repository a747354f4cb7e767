"""The mosaik simulators. They share nothing but mosaik connections."""

from cosim.world.catalogue import sim_config

__all__ = ["sim_config"]
