"""Refuses a grid that is past the stated limits, before the work of reading it."""

from pathlib import Path

from cosim import limits
from cosim.errors import InputError


def check_file_size(path: Path, size_bytes: int) -> None:
    if size_bytes > limits.MAX_FILE_MB * 1e6:
        raise InputError(
            f"{path} holds {size_bytes / 1e6:,.0f} MB, and the limit is {limits.MAX_FILE_MB} MB. "
            "Save the grid without its results and profiles."
        )


def check_bus_count(count: int) -> None:
    if count > limits.MAX_BUSES:
        raise InputError(
            f"the grid has {count:,} buses, and the limit is {limits.MAX_BUSES:,}. "
            "Cut out the part that one substation feeds."
        )
