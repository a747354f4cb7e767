import re
import tomllib
from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np
import pandas as pd
import pvlib
import pytest

from cosim import InputError
from cosim.grid.feeder import Loads
from cosim.readers.layout import Layout
from cosim.scenario.draft import Draft
from cosim.scenario.inputs import read_inputs
from cosim.scenario.layers import stack
from cosim.scenario.series_input import read_profiles, read_series
from tests.conftest import ROOT

MANUAL = (ROOT / "docs/data.md").read_text("utf-8")
GRAZ = {"latitude": 47.0, "longitude": 15.0}
LOADS = Loads(("a", "b", "c"), np.array([2, 2, 3]), np.array([0.1, 0.3, 0]), np.array([0.05, 0, 0]))


@cache
def feeder():
    """With 9.1 MW of PV, and 0.4 MW of load."""
    return replace(read_inputs("case33-deterministic", {}).feeder, loads=LOADS)


class Read:
    def __init__(self, **sections):
        keys = {"grid": {"source": "case33bw"}, "time": {"days": 1}, "load": {"profile": 1}}
        draft = Draft(stack(keys | {"pv": {"profile": 0}} | sections, {}))
        warnings = []
        self.profiles = read_profiles(draft, warnings)
        self.series = read_series(draft, feeder(), None, self.profiles, warnings)
        draft.problems.raise_if_any()
        self.warnings = "\n".join(warnings)
        self.times = self.series.timeline.times(0)
        self.demand_mva = self.series.load.demand_mva(self.times, 900)


def test_a_column_of_power_is_its_elements_own(write):
    read = Read(load={"profile": write("l.csv", "time,2 (kW),c (kW)\n00:00,200,30\n")})
    assert read.demand_mva[0] == pytest.approx([0.05 + 0.025j, 0.15, 0.03])
    assert "bus 3 has no nominal power" in read.warnings
    plants = feeder().plants
    text = f"time,{','.join(plants.names)}\n00:00{',80' * len(plants)}\n"
    read = Read(pv={"profile": {"file": write("pv.csv", text), "unit": "kW"}})
    assert read.series.pv.available_mw(read.times, 900)[0] == pytest.approx([0.08] * 19)
    with pytest.raises(
        InputError, match=r"\d+ times its nominal power\. Check its sign and its unit"
    ):
        Read(pv={"profile": {"file": "pv.csv", "unit": "MW"}})


@pytest.mark.parametrize(
    ("base_kw", "total_mw"), [(None, 0.1), ("grid", 0.1), ("peak", 0.2), (1000, 0.04)]
)
def test_a_lone_column_of_power(write, base_kw, total_mw):
    path = write("l.csv", "time,kW\n00:00,100\n12:00,200\n")
    read = Read(load={"profile": {"file": path, "base_kw": base_kw}})
    assert read.demand_mva[0].real == pytest.approx(total_mw * np.array([0.25, 0.75, 0]))
    assert ("taken as the feeder's total" in read.warnings) == (base_kw is None)


def test_a_rooftop_forecast_needs_its_site_and_comes_out_per_unit(write):
    row = '{"pv_estimate":2,"pv_estimate90":3,"pv_estimate10":1,"period":"PT24H",'
    path = write("f.json", '{"forecasts":[' + row + '"period_end":"2024-06-02T00:00Z"}]}')
    with pytest.raises(InputError, match=r"peak is 3 kW.* capacity is 9100 kW.* base_kw = 5\.2"):
        Read(forecast={"method": "file", "pv_profile": path})
    read = Read(forecast={"method": "file", "pv_profile": {"file": path, "base_kw": 4}})
    assert read.profiles["forecast.pv_profile"].values.tolist() == [[0.25, 0.5, 0.75]]
    assert read.series.understood == {
        "forecast.pv_profile": "f.json: Solcast (JSON); 'pv_estimate10', 'pv_estimate', "
        "'pv_estimate90' in kW; stamps end intervals, in the stamps' own offsets; every 1440 min; "
        "2024-06-01 00:00 to 2024-06-02 00:00 UTC; 4 kW stands for the plants' capacity"
    }


def test_short_gaps_are_counted_and_long_ones_refused_within_the_run(write):
    rows = pd.Series(1.0, pd.date_range("2024-06-01", periods=48, freq="h", name="time"), name="x")
    path = write("l.csv", rows.drop(rows.index[[5, 6, 30]]).to_csv())
    read = Read(load={"profile": path}, time={"start": "2024-06-02", "days": 1})
    assert re.search("filled 1 gap of .* at 2024-06-02 06:00", read.warnings)
    with pytest.raises(InputError, match="no values from 2024-06-01 05:00 to 2024-06-01 07:00"):
        Read(load={"profile": path})


def test_a_typical_year_is_laid_on_the_run(write):
    days = {"2003-02-27": 1, "2003-02-28": 2, "1998-03-01": 3, "1998-03-02": 4}
    text = "time,x\n" + "".join(f"{day},{value}\n" for day, value in days.items())
    load = {"profile": {"file": write("l.csv", text), "typical_year": True}}
    assert Read(load=load).series.timeline.start == date(2024, 2, 27)
    for start, expected in {"2027-02-27": [1, 2, 3, 4], "2028-02-27": [1, 2, 2, 3]}.items():
        series = Read(load=load, time={"start": start, "days": 4}).series
        daily = series.load.multiplier.means(series.timeline.times(0, 4)[::96], 86_400)
        assert daily.ravel().tolist() == expected


@cache
def sunny_days():
    times = pd.date_range("2024-06-01", periods=3 * 96, freq="15min", tz="UTC")
    sun = pvlib.solarposition.get_solarposition(times + pd.Timedelta("7.5min"), *GRAZ.values())
    ghi = pvlib.clearsky.haurwitz(sun.apparent_zenith).set_axis(times.tz_localize(None))
    return ghi.rename_axis("time").assign(temp_air=20)


@pytest.mark.parametrize(
    ("keys", "factor", "warning"),
    [
        ({}, 1, "^$"),
        ({}, np.where(np.arange(288) % 96 > 44, 0.1, 1), "^$"),  # Cloudy afternoons.
        ({"timezone": "UTC+2"}, 1, "about 2 h too early for the sun"),
        ({"timezone": "UTC-1"}, 1, "about 1 h too late for the sun"),
        ({}, 0.001, "Check its unit"),
    ],
)
def test_irradiance_is_checked_against_the_sun(write, keys, factor, warning):
    path = write("w.csv", sunny_days().assign(ghi=sunny_days().ghi * factor).to_csv())
    assert re.search(warning, Read(pv={"weather": {"file": path, **keys}, **GRAZ}).warnings)


def test_the_coordinates_come_from_the_file_or_are_asked_for(write):
    text = sunny_days().to_csv()
    with pytest.raises(InputError, match=r"pv\.latitude: missing") as caught:
        Read(pv={"weather": write("w.csv", text)})
    assert len(caught.value.problems) == 2
    site = "Latitude (decimal degrees): 47\nLongitude (decimal degrees): 15\n"
    path = write("w.csv", site + text)
    assert (
        "but the sun is placed for 40"
        in Read(pv={"weather": path, **GRAZ, "latitude": 40}).warnings
    )
    draft = Draft(stack({}, {}))
    draft.set("pv", weather=str(path))
    read_profiles(draft, [])
    assert (draft.settings.pv.latitude, draft.settings.pv.longitude) == (47, 15)


def test_a_zone_far_from_the_site_is_pointed_out(write):
    pv = {"weather": {"file": write("w.csv", sunny_days().to_csv()), "timezone": "UTC"}, **GRAZ}
    read = Read(pv=pv, time={"days": 1, "timezone": "America/Denver"})
    assert "Set time.timezone to the feeder's own" in read.warnings


def test_the_layouts_in_the_manual(write):
    house, substation, station = map(tomllib.loads, re.findall(r"```ini\n(.*?)```", MANUAL, re.S))
    write("house.csv", "time,Bezug (kWh)\n00:00,3\n12:00,6\n")
    assert Read(**house).demand_mva.real.sum(axis=1)[[0, -1]] == pytest.approx([0.2, 0.4])
    write("substation.csv", "time,1.8.0,2.8.0\n2024-06-01,1000,50\n2024-06-02,5800,2450\n")
    assert Read(**substation).demand_mva[0].real.sum() == pytest.approx(0.1)
    rows = "".join(f"01/06/2024;{hour}:00;0,{hour:02};283,15\n" for hour in range(1, 25))
    write("station.csv", "Day;Clock;Pyranometer;Outside\n" + rows)
    read = Read(pv=station["pv"] | GRAZ, time={"days": 1, "timezone": "Etc/GMT-1"})
    assert read.series.timeline.start == date(2024, 6, 1)
    assert read.profiles["pv.weather"].means(read.times, 900)[0] == pytest.approx([10, 10])


def test_the_manual_lists_exactly_the_layout_keys():
    section = MANUAL.partition("## Layout keys")[2]
    assert re.findall(r"^\| `(\w+)` \|", section, re.MULTILINE) == list(Layout.model_fields)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"unit": "kVA"}, "is not a unit. Choose from: pu"),
        ({"timezone": "Europe/Viena"}, "Did you mean 'Europe/Vienna'"),
        ({"base_kw": 0}, 'Give a power above 0, "peak" or "grid"'),
        ({"encoding": "base64"}, "is not an encoding"),
    ],
)
def test_a_bad_layout_key_gives_one_message(keys, message):
    with pytest.raises(InputError, match=message) as caught:
        Read(load={"profile": {"file": "l.csv", **keys}})
    assert len(caught.value.problems) == 1
