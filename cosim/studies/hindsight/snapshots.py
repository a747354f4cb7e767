"""A run's steps, boiled down to a few snapshots."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.cluster.vq import vq

from cosim.arrays import Complexes, Floats, Ints
from cosim.fairness import book
from cosim.scenario.inputs import Inputs

DARK_LEVELS = 4


@dataclass(frozen=True)
class Snapshots:
    """Each is the mean of some steps that are alike."""

    available_mw: Floats
    """[snapshot, plant], from the dimmest to the sunniest."""
    demand_mva: Complexes
    """[snapshot, bus]."""
    hours: Floats
    """[day, snapshot]. Days that are alike are one row, with their hours summed."""
    claim_mwh: Floats
    is_exact: bool
    """Whether every step with PV is one of the snapshots."""
    hard_steps: list[tuple[Floats, Complexes]]
    """Real steps, as PV and demand. A mean of several days must not rule a topology out."""
    hard_steps_of_day: Ints
    """[day, 2]: its step of the highest demand net of all PV, and that of the lowest demand."""

    @classmethod
    def of(cls, inputs: Inputs, most: int) -> Self:
        series, feeder, timeline = inputs.series, inputs.feeder, inputs.series.timeline
        times, step_s = timeline.times(0, timeline.days), timeline.step_s
        available_mw = series.pv.available_mw(times, step_s)
        demand_mva = series.load.bus_demand_mva(times, step_s, feeder.buses)
        load_mw = demand_mva.real[:, np.searchsorted(feeder.buses, feeder.loads.buses)]
        demand_mva += series.others.bus_demand_mva(times, step_s, feeder.buses)
        day = np.repeat(np.arange(timeline.days), np.diff(timeline.day_starts_s) // step_s)

        is_lit, features = available_mw.any(axis=1), np.hstack([available_mw, demand_mva.real])
        group = np.full(len(times), -1)
        group[is_lit], is_exact = _pooled(features[is_lit], available_mw[is_lit].sum(axis=1), most)
        dark_mw = demand_mva[~is_lit].real.sum(axis=1)
        levels = np.unique(dark_mw)
        level = np.searchsorted(levels, dark_mw) * DARK_LEVELS // max(len(levels), 1)
        # The heaviest dark step stands alone, so that a plan for all days must carry it.
        group[~is_lit] = (
            group.max() + 1 + np.where(dark_mw < levels.max(initial=0), level, DARK_LEVELS)
        )
        members = group[:, None] == np.unique(group)
        mean = (members / members.sum(axis=0)).T
        order = np.argsort(mean @ available_mw.sum(axis=1), kind="stable")

        hours = (day == np.arange(timeline.days)[:, None]) @ (members * timeline.step_h)
        total_mw = demand_mva.real.sum(axis=1)
        strain = pd.DataFrame({"heavy": total_mw - available_mw.sum(axis=1), "light": -total_mw})
        hard = strain.groupby(day).idxmax().to_numpy().ravel()
        _, first, of_day = np.unique(features[hard], axis=0, return_index=True, return_inverse=True)
        days = np.hstack([of_day.reshape(-1, 2), hours[:, order]])
        kinds, count = np.unique(days, axis=0, return_counts=True)
        basis = inputs.settings.fairness.basis
        ledger = book(feeder, basis, timeline.step_h, available_mw, available_mw, load_mw)
        return cls(
            (mean @ available_mw)[order],
            (mean @ demand_mva)[order],
            kinds[:, 2:] * count[:, None],
            ledger.claim_mwh,
            is_exact,
            [(available_mw[step], demand_mva[step]) for step in hard[first]],
            kinds[:, :2].astype(np.int64),
        )

    @property
    def available_mwh(self) -> Floats:
        return self.hours.sum(axis=0) @ self.available_mw


def _pooled(features: Floats, sunshine_mw: Floats, most: int) -> tuple[Ints, bool]:
    """k-means from a fixed start. Sunny steps count for more, as curtailment happens in them."""
    distinct, group = np.unique(features, axis=0, return_inverse=True)
    if len(distinct) <= most:
        return group, True
    weight = sunshine_mw**2
    order = np.argsort(sunshine_mw, kind="stable")
    start = np.searchsorted(weight[order].cumsum(), (np.arange(most) + 0.5) / most * weight.sum())
    centres = features[order[start]]
    for _ in range(30):
        group = np.unique(vq(features, centres)[0], return_inverse=True)[1]
        members = (group == np.arange(group.max() + 1)[:, None]) * weight
        centres = members @ features / members.sum(axis=1, keepdims=True)
    return group, False
