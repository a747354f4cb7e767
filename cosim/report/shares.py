"""Each plant's curtailed share, day by day."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.results.reader import Results

from .runs import NothingToShowError, table


@dataclass(frozen=True)
class PlantShares:
    """Arrays are [day, plant]. A share is on the run's `fairness.basis`, as in plant_totals.csv."""

    dates: pd.DatetimeIndex
    names: list[str]
    buses: list[int]
    claim_mwh: Floats
    unmet_mwh: Floats
    curtailed_mwh: Floats

    def by_period(self, days: int = 1) -> Floats:
        starts = np.arange(0, len(self.dates), days)
        return _share(*(np.add.reduceat(mwh, starts) for mwh in (self.unmet_mwh, self.claim_mwh)))

    @property
    def cumulative(self) -> Floats:
        return _share(self.unmet_mwh.cumsum(axis=0), self.claim_mwh.cumsum(axis=0))


def plant_shares(run: Results) -> PlantShares:
    rows = table(run, "plant_days", "date", "plant", "bus", "available_mwh", "delivered_mwh")
    if rows.empty:
        raise NothingToShowError("The feeder has no PV plant.")
    if not rows["available_mwh"].any():
        raise NothingToShowError("No PV energy was counted.")
    dates = pd.DatetimeIndex(rows["date"].unique())
    first = rows[rows["date"] == dates[0]]
    if len(rows) != len(dates) * len(first):
        raise NothingToShowError("plant_days.csv lacks some rows.")
    lost_mwh = (rows["available_mwh"] - rows["delivered_mwh"]).clip(lower=0)
    energies = rows.get("claim_mwh", rows["available_mwh"]), rows.get("unmet_mwh", lost_mwh)
    arrays = (mwh.to_numpy(float).reshape(len(dates), -1) for mwh in (*energies, lost_mwh))
    return PlantShares(dates, first["plant"].tolist(), first["bus"].tolist(), *arrays)


def _share(unmet_mwh: Floats, claim_mwh: Floats) -> Floats:
    return np.clip(unmet_mwh / np.where(claim_mwh > 0, claim_mwh, np.nan), 0, 1)
