"""Ranks choices of new switches by their frontier in the day-ahead model.

One plan at today's prices bounds what a choice can gain, so few need their frontier traced.
"""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from cosim.arrays import Floats

from ..candidates import Candidates, Choice
from ..pool import Pool
from .master import Master, Mix
from .planner import CURTAILMENT_FIRST, Planner
from .tracing import GAP, MAX_ITERATIONS

MAX_CHOICES = 400
"""Of one size. Beyond it, only the most promising smaller choices are added to."""
BATCH = 4


@dataclass(frozen=True)
class Screening:
    gains_mwh: dict[Choice, float]
    """No switch first, and then the best choices that help."""
    count: int
    is_exhaustive: bool


def screen(
    planner: Planner, candidates: Candidates, budget: int, jfi: float, keep: int, pool: Pool
) -> Screening:
    def of(choice: Choice) -> Planner:
        return replace(planner, feeder=candidates.feeder(choice))

    gap_mwh = GAP * planner.snapshots.available_mwh.sum()
    present, columns = _least(of(()), jfi, [])
    hopes: dict[Choice, float] = {(): 0.0}
    names, is_exhaustive = candidates.names, True
    for size in range(1, min(budget, len(names)) + 1):
        if size > 1 and math.comb(len(names), size) > MAX_CHOICES:
            smaller = sorted((c for c in hopes if len(c) == size - 1), key=lambda c: -hopes[c])
            grown = (
                tuple(n for n in names if n in (*choice, added))
                for choice in smaller[: max(1, MAX_CHOICES // len(names))]
                for added in names
                if added not in choice
            )
            choices, is_exhaustive = list(dict.fromkeys(grown)), False
        else:
            choices = list(itertools.combinations(names, size))
        tasks = [(of(choice), present.weights) for choice in choices]
        for choice, lost_mwh in zip(choices, pool.map(_column, tasks, "screening"), strict=True):
            hopes[choice] = present.priced_mwh - float(lost_mwh[0] @ present.prices)

    gains: dict[Choice, float] = {}
    waiting = sorted(hopes.keys() - {()}, key=lambda c: (-round(hopes[c] / gap_mwh), len(c), c))
    while True:
        best = _worthwhile(gains, gap_mwh)[:keep]
        to_beat = gains[best[-1]] if len(best) == keep else gap_mwh
        batch = [choice for choice in waiting if hopes[choice] > to_beat][:BATCH]
        if not batch:
            return Screening({(): 0.0} | {c: gains[c] for c in best}, len(hopes) - 1, is_exhaustive)
        traced = pool.map(_least, [(of(choice), jfi, columns) for choice in batch], "refining")
        for choice, (mix, _) in zip(batch, traced, strict=True):
            gains[choice] = present.total_mwh - mix.total_mwh
            waiting.remove(choice)


def _worthwhile(gains: dict[Choice, float], gap_mwh: float) -> list[Choice]:
    """Best first, without those that do no better than a part of themselves."""

    def best_part(choice: Choice) -> float:
        return max((gain for part, gain in gains.items() if set(part) < set(choice)), default=0)

    useful = [
        choice for choice, gain in gains.items() if gain > max(best_part(choice), 0) + gap_mwh
    ]
    return sorted(useful, key=lambda choice: -gains[choice])


def _column(planner: Planner, weights: Floats) -> Floats:
    return np.array([planner.plan(CURTAILMENT_FIRST * weights).curtailed_mwh])


def _least(planner: Planner, jfi: float, known: list[Floats]) -> tuple[Mix, list[Floats]]:
    """The whole run is one snapshot of one hour here, and each plan a way to run it."""
    snapshots, bound_mwh = planner.snapshots, -np.inf
    columns = [*known] or [_column(planner, np.ones_like(snapshots.claim_mwh))]
    master = Master(snapshots.claim_mwh, np.ones((1, 1)))
    for column in columns:
        master.add("any", column)
    for _ in range(MAX_ITERATIONS):
        mix = master.solve(jfi)
        if mix.total_mwh - bound_mwh <= GAP * snapshots.available_mwh.sum():
            break
        columns.append(_column(planner, mix.weights))
        master.add("any", columns[-1])
        bound_mwh = max(bound_mwh, master.bound_mwh(mix, {"any": columns[-1]}))
    return mix, columns
