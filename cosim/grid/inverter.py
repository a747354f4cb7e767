"""What a PV inverter can do: equation (1)."""

import numpy as np

from cosim.arrays import Floats

MAX_EDGE_DEG = 3.0
"""The arc that one edge of the polygon spans. It gives up at most 0.035 % of the rating."""
CLIPPED_SHARE = 1e-5
"""A cut smaller than this share of an inverter's rating is a solver's rounding."""


def feasible_output(
    p_mw: Floats, q_mvar: Floats, available_mw: Floats, inverter_mva: Floats, max_q_per_p: float
) -> tuple[Floats, Floats]:
    """What inverters deliver when asked for (p, q). Active power comes first; NaN means 0."""
    p_mw = np.clip(np.nan_to_num(p_mw), 0, np.minimum(available_mw, inverter_mva))
    q_max_mvar = np.minimum(max_q_per_p * p_mw, np.sqrt(inverter_mva**2 - p_mw**2))
    return p_mw, np.clip(np.nan_to_num(q_mvar), -q_max_mvar, q_max_mvar)


def reactive_first(
    p_mw: Floats, q_mvar: Floats, inverter_mva: Floats, max_q_per_p: float
) -> tuple[Floats, Floats]:
    """The same limits, where active power gives way to reactive power, as grid codes ask."""
    q_max_mvar = max_q_per_p * np.minimum(p_mw, inverter_mva / np.hypot(1, max_q_per_p))
    q_mvar = np.clip(q_mvar, -q_max_mvar, q_max_mvar)
    return np.minimum(p_mw, np.sqrt(inverter_mva**2 - q_mvar**2)), q_mvar


def clipped_count(cut_mw: Floats, cut_mvar: Floats, inverter_mva: Floats) -> int:
    return int(np.count_nonzero(~(np.hypot(cut_mw, cut_mvar) <= CLIPPED_SHARE * inverter_mva)))


def inscribed_polygon(max_q_per_p: float) -> tuple[Floats, Floats]:
    """Edges a·p + b·|q| ≤ S inside the disc (1d), as the arrays (a, b).

    They cover the angles that the power factor allows, and have a corner at p = S, q = 0.
    """
    span = np.arctan(max_q_per_p)
    edges = max(1, int(np.ceil(np.degrees(span) / MAX_EDGE_DEG)))
    normals = (np.arange(edges) + 0.5) * span / edges
    apothem = np.cos(span / edges / 2)
    return np.cos(normals) / apothem, np.sin(normals) / apothem
