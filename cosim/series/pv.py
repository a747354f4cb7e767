"""Each plant's available power, from a profile or from the weather."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import pvlib

from cosim.arrays import Floats, Ints, ReadOnlyArrays
from cosim.grid.feeder import Plants

from .profile import Profile
from .sun import plane_w_m2, position

POWER_PER_KELVIN = -0.0037
"""Typical of crystalline silicon."""
INVERTER_EFFICIENCY = 0.96


@dataclass(frozen=True)
class PvModel(ReadOnlyArrays):
    plants: Plants
    output_pu: Profile
    """In per unit of capacity."""
    column_of_plant: Ints

    @classmethod
    def from_weather(
        cls, plants: Plants, weather: Profile, latitude: float, longitude: float
    ) -> Self:
        """`weather` has the columns ghi and temp_air. Plants that face alike share a column."""
        equator_deg = 180.0 if latitude >= 0 else 0.0
        facing = np.column_stack(
            [plants.tilt_deg, np.nan_to_num(plants.azimuth_deg, nan=equator_deg)]
        )
        planes, column_of_plant = np.unique(facing, axis=0, return_inverse=True)
        # The values are means, so the sun belongs at the middle of each interval.
        middle_s = (weather.edges_s[:-1] + weather.edges_s[1:]) // 2
        sun = position(middle_s, latitude, longitude)
        ghi_w_m2, temp_air_c = weather.values.T
        output_pu = np.empty((len(sun), len(planes)))
        for column, (tilt_deg, azimuth_deg) in enumerate(planes):
            output_pu[:, column] = pv_output_pu(ghi_w_m2, temp_air_c, sun, tilt_deg, azimuth_deg)
        names = tuple(f"{tilt:g}/{azimuth:g}" for tilt, azimuth in planes)
        return cls(plants, weather.with_values(names, output_pu), column_of_plant)

    def available_mw(self, times: pd.DatetimeIndex, step_s: int) -> Floats:
        """p̂ per [step, plant]. What the inverter clips was never available."""
        output_pu = self.output_pu.means(times, step_s)[:, self.column_of_plant]
        return np.minimum(output_pu * self.plants.capacity_mw, self.plants.inverter_mva)


def pv_output_pu(
    ghi_w_m2: Floats, temp_air_c: Floats, sun: pd.DataFrame, tilt_deg: float, azimuth_deg: float
) -> Floats:
    """AC power over the modules' rating at standard test conditions.

    Erbs splits the irradiance, Hay-Davies tilts it, Faiman (at 1 m/s of wind) gives the cell
    temperature and PVWatts the DC power. Shading, soiling and reflection are left out.
    """
    poa_w_m2 = plane_w_m2(ghi_w_m2, sun, tilt_deg, azimuth_deg)
    cell_c = pvlib.temperature.faiman(poa_w_m2, temp_air_c)
    return INVERTER_EFFICIENCY * pvlib.pvsystem.pvwatts_dc(poa_w_m2, cell_c, 1, POWER_PER_KELVIN)
