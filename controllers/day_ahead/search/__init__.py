"""The default solver: exact where the number of topologies allows, and a local search beyond."""

from .strategy import solve

__all__ = ["solve"]
