"""Fills short gaps, without letting one day depend on the next."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from cosim.arrays import Ints

from .profile import Profile

MAX_GAP_S = 3600
AnyProfile = TypeVar("AnyProfile", bound=Profile)


def fill_short_gaps(profile: AnyProfile, midnights_s: Ints) -> tuple[AnyProfile, Ints]:
    """The profile with gaps of up to an hour filled, and the start of each such gap.

    A gap takes the straight line between its neighbours. If the later one lies in the next day,
    the earlier one holds instead, and only the part up to midnight counts towards the hour.
    Nothing is filled outside `midnights_s`.
    """
    edges_s = _cut(profile, midnights_s)
    padded = np.vstack([profile.values, np.full(len(profile.columns), np.nan)])
    values = padded[np.searchsorted(profile.edges_s, edges_s[:-1], side="right") - 1]
    middle_s = (edges_s[:-1] + edges_s[1:]) / 2
    day = np.searchsorted(midnights_s, edges_s[:-1], side="right")
    within = (day > 0) & (day < len(midnights_s))
    starts_s = [np.zeros(0, dtype=np.int64)]
    for column in values.T:
        known, rows = np.flatnonzero(~np.isnan(column)), np.flatnonzero(np.isnan(column) & within)
        if not len(known) or not len(rows := rows[rows > known[0]]):
            continue
        position = np.searchsorted(known, rows)
        before, after = known[position - 1], np.append(known, len(column))[position]
        start_s, day_end_s = edges_s[before + 1], midnights_s[day[rows]]
        short = np.minimum(edges_s[after], day_end_s) - start_s <= MAX_GAP_S
        line = np.interp(middle_s[rows], middle_s[known], column[known])
        column[rows[short]] = np.where(edges_s[after] < day_end_s, line, column[before])[short]
        starts_s.append(start_s[short])
    filled_s = np.unique(np.concatenate(starts_s))
    return (
        replace(profile, edges_s=edges_s, values=values) if len(filled_s) else profile
    ), filled_s


def _cut(profile: Profile, midnights_s: Ints) -> Ints:
    """Edges that give missing rows back their intervals, and part gaps at midnight."""
    edges_s = profile.edges_s
    # Data that stops just short of midnight has a gap too.
    last_s = midnights_s[(midnights_s > edges_s[-1]) & (midnights_s <= edges_s[-1] + MAX_GAP_S)]
    is_gap = np.append(np.isnan(profile.values).all(axis=1), False)
    step_s = max(60, int(np.median(np.diff(edges_s))))
    steps_s = edges_s[is_gap][:, None] + np.arange(step_s, MAX_GAP_S, step_s)
    cuts_s = np.append(steps_s, midnights_s)
    in_gap = is_gap[np.searchsorted(edges_s, cuts_s, side="right") - 1]
    return np.unique(np.concatenate([edges_s, cuts_s[in_gap], last_s]))
