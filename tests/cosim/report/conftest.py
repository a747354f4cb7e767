"""A few real runs, made once, and copies of them to damage."""

import json
import shutil

import pandapower as pp
import pandas as pd
import pytest

import cosim
from tests.grids import add_line, chain

NAMES = ["<script>", '</script><!-- "a" <img src=x onerror=alert(1)>', "constructor"]


@pytest.fixture(scope="session")
def made(tmp_path_factory):
    """Three days around the end of summer time, on a ring whose plants have awkward names."""
    folder = tmp_path_factory.mktemp("report")
    net = chain(pv_mw=9)
    pp.create_sgen(net, 3, 1.0)
    net.sgen["name"] = NAMES
    add_line(net, 0, 3, 2.5, in_service=False, name=NAMES[1])
    pp.to_json(net, folder / "ring.json")
    hours = pd.date_range("2024-10-23", "2024-10-30", freq="h", tz="UTC")
    sun = (1 - abs(hours.hour - 11) / 6).to_numpy().clip(0) * (0.7 + 0.15 * (hours.day % 3))
    pd.DataFrame({"time": hours, "x": sun}).to_csv(folder / "sun.csv", index=False)
    scenario = {
        "time": {"start": "2024-10-26", "days": 3, "step_minutes": 60, "timezone": "Europe/Vienna"},
        "grid": {"source": folder / "ring.json", "switchable": "all", "v_max_pu": 1.03},
        "pv": {"profile": folder / "sun.csv"},
    }
    fixed = {"day_ahead.controller": "fixed"}
    return {
        "switched": cosim.run(scenario, folder / "switched", report=False),
        "fixed": cosim.run(scenario, folder / "fixed", days=1, overrides=fixed, report=False),
    }


@pytest.fixture
def run(made):
    return made["switched"]


@pytest.fixture
def altered(run, tmp_path):
    """A copy of the run, with other summary entries, changed steps, or files removed."""

    def copy(name, *, without=(), steps=None, **summary):
        folder = shutil.copytree(run.path, tmp_path / name)
        (folder / "summary.json").write_text(json.dumps(run.summary | summary))
        for file in without:
            (folder / file).unlink()
        for part in (folder / "steps.parquet").iterdir() if steps else ():
            steps(pd.read_parquet(part)).to_parquet(part)
        return cosim.load_results(folder)

    return copy


@pytest.fixture
def year(altered, run):
    """The run's first day 365 times, with one voltage peak."""
    folder, dates = altered("year", days=365).path, pd.date_range("2024-10-26", periods=365)
    for name in ("days", "plant_days"):
        table = getattr(run, name)
        first = table[table["date"] == dates[0]]
        rows = first.drop(columns="date").merge(dates.to_frame(name="date"), how="cross")
        rows.sort_values("date", kind="stable").to_csv(folder / f"{name}.csv", index=False)
    steps = run.steps.iloc[list(range(24)) * 365].reset_index(drop=True)
    steps["time"] = pd.date_range(steps["time"][0], periods=len(steps), freq="h")
    steps.loc[5000, "v_max_pu"] = 1.2
    results = cosim.load_results(folder)
    results.steps = steps
    return results
