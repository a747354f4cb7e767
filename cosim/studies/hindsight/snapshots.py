"""A run's steps, boiled down to a few snapshots."""

from dataclasses import dataclass
from typing import Self

import numpy as np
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
        # The heaviest dark step stands alone, since it is the one that rules topologies out.
        group[~is_lit] = (
            group.max() + 1 + np.where(dark_mw < levels.max(initial=0), level, DARK_LEVELS)
        )
        members = group[:, None] == np.unique(group)
        mean = (members / members.sum(axis=0)).T
        order = np.argsort(mean @ available_mw.sum(axis=1), kind="stable")

        hours = (day == np.arange(timeline.days)[:, None]) @ (members * timeline.step_h)
        kinds, count = np.unique(hours[:, order], axis=0, return_counts=True)
        basis = inputs.settings.fairness.basis
        ledger = book(feeder, basis, timeline.step_h, available_mw, available_mw, load_mw)
        return cls(
            (mean @ available_mw)[order],
            (mean @ demand_mva)[order],
            kinds * count[:, None],
            ledger.claim_mwh,
            is_exact,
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
