"""`cosim init`: a commented scenario that runs as it is."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from cosim import builtin
from cosim.errors import InputError
from cosim.grid.feeder import Feeder
from cosim.grid.forest import Forest
from cosim.grid.models import graph_of

from .inputs import Inputs, read_inputs
from .layers import names_a_file
from .settings import FROM_GRID

_TEMPLATE = """\
# Paths are relative to this file. `cosim check` says how each input was understood.

[time]
start = {start}  # Leave it out to start on the first whole day of your data.
days = 7
step_minutes = 15
timezone = "{timezone}"  # Days are local days. Stamps without an offset are read in this zone.

[grid]
source = {source}  # pandapower .json or .xlsx, MATPOWER .m, or a SimBench code.
switchable = {switchable}  # "grid" for the lines with a switch, "all", or a list like ["18-33"].
v_min_pu = 0.90
v_max_pu = 1.05

[pv]
plants = {plants}
{pv}
min_power_factor = 0.95

[load]
{load}

[forecast]
method = "history"  # Or "perfect", or "file".

[day_ahead]
controller = "reconfiguration"  # Or "fixed", or "my_file.py:MyClass".
time_limit_s = 60

[real_time]
controller = "sensitivity-lp"  # `cosim list` shows the others.

[fairness]
policy = "inverse"  # Or "target", with target_jfi = 0.95.
"""
_SAMPLE_SERIES = {
    "start": "2017-08-17",
    "timezone": "Europe/Vienna",
    "pv": "# REPLACE this sample from Graz by your weather export, and give your own site.\n"
    'weather = "builtin:graz_weather.csv"\nlatitude = 47.047\nlongitude = 15.436',
    "load": "# REPLACE this sample by your meter export, or by multiples of nominal load.\n"
    'profile = "builtin:simbench_load.csv"',
}
_OWN_SERIES = {
    "start": "2016-06-15",
    "timezone": "Europe/Berlin",
    "pv": 'profile = "grid"  # The grid\'s own. Or name a weather file, and its site.',
    "load": 'profile = "grid"  # The grid\'s own. Or name a meter export.',
}
SAMPLE_PLANTS = 5


def init(folder: str | os.PathLike[str], *, grid: str | os.PathLike[str] | None = None) -> Path:
    """Write `scenario.toml` into the folder, and give its path. No file is ever replaced.

    A grid without PV generators gets a `plants.csv` of made-up plants, to be edited.
    """
    folder, source = Path(folder), "case33bw" if grid is None else os.fspath(grid)
    inputs, switchable = _probed(source)
    if names_a_file("grid.source", source):
        source = _relative(Path(source).expanduser(), folder)
    files, plants = {}, '"grid"  # The grid\'s PV generators. Or a table of name, bus, capacity_mw.'
    if not len(inputs.feeder.plants):
        plants = '"plants.csv"  # REPLACE the sample plants in it by your own.'
        files["plants.csv"] = _made_up_plants(inputs.feeder)
    if grid is None:
        files["plants.csv"] = builtin.data_path("builtin:case33_plants.csv").read_text("utf-8")
        switchable = read_inputs("case33", {}).settings.grid.switchable
    has_series = inputs.settings.load.profile == FROM_GRID and len(inputs.feeder.plants)
    files["scenario.toml"] = _TEMPLATE.format(
        source=json.dumps(source, ensure_ascii=False),
        switchable=json.dumps(switchable),
        plants=plants,
        **(_OWN_SERIES if has_series else _SAMPLE_SERIES),
    )
    try:
        if taken := [name for name in files if (folder / name).exists()]:
            raise InputError(f"{folder / taken[-1]} exists. Choose another folder.")
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write to {folder} ({error.strerror}). Choose another.") from None
    return folder / "scenario.toml"


def _probed(source: str) -> tuple[Inputs, Any]:
    """A meshed grid without switches runs only if its lines may open."""
    keys = {"grid": {"source": source}, "pv": {"profile": 0}, "time": {"days": 1}}
    try:
        return read_inputs(keys, {}), FROM_GRID
    except InputError as error:
        if not all("grid.switchable" in problem for problem in error.problems):
            raise InputError(*(p.removeprefix("scenario: ") for p in error.problems)) from None
        return read_inputs(keys, {"grid.switchable": "all"}), "all"


def _relative(file: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # Another drive.
        return file.resolve().as_posix()


def _made_up_plants(feeder: Feeder) -> str:
    """Spread from the middle of the feeder to its far end, with twice the nominal load in all."""
    graph = graph_of(feeder)
    forest = Forest.of(
        graph, graph.nearest_radial(graph.closed(feeder.branches.normally_open_lines))
    )
    by_distance = forest.node[np.argsort(forest.path_sums(forest.r_pu[None])[0], kind="stable")]
    buses = [feeder.buses[feeder.bus_nodes == node] for node in by_distance]
    buses = [int(at[0]) for at in buses if at.size]
    rows = np.unique(np.linspace(len(buses) // 2, len(buses) - 1, SAMPLE_PLANTS).astype(int))
    capacity_mw = 2 * (np.abs(feeder.loads.p_mw).sum() or 0.1) / len(rows)
    lines = (f"sample{n},{buses[row]},{capacity_mw:.2g}\n" for n, row in enumerate(rows, 1))
    return "name,bus,capacity_mw\n" + "".join(lines)
