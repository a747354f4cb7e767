"""Finds controllers and policies by name. The built-in ones are entry points like any other."""

from importlib.metadata import entry_points
from typing import Any, Literal

from .errors import InputError, suggestion

Role = Literal["day_ahead", "real_time", "fairness"]
"""A scenario section, and the entry-point group `cosim.<role>`."""


def names(role: Role) -> list[str]:
    return sorted(entry_points(group=f"cosim.{role}").names)


def descriptions(role: Role) -> dict[str, str]:
    """Each plug-in's name, with the first line of its docstring."""
    return {name: (find(role, name).__doc__ or "").partition("\n")[0] for name in names(role)}


def find(role: Role, name: str) -> Any:
    """The plug-in's class."""
    installed = entry_points(group=f"cosim.{role}")
    if not installed:
        raise InputError("fair-cosim is not installed. Run `pip install .` in its folder.")
    if name not in installed.names:
        raise InputError(f"there is no '{name}'. {suggestion(name, names(role))}")
    return installed[name].load()
