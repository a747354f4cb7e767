"""Refuses a grid that is past the stated limit, before the work of modelling it."""

from cosim import limits
from cosim.errors import InputError


def check_bus_count(count: int) -> None:
    if count > limits.MAX_BUSES:
        raise InputError(
            f"the grid has {count:,} buses, and the limit is {limits.MAX_BUSES:,}. "
            "Cut out the part that one substation feeds."
        )
