"""`cosim init` and `cosim check`."""

import json
import subprocess
import sys
from pathlib import Path

import pandapower as pp
import pytest

import cosim
from cosim.cli import main
from tests.grids import add_line, chain, town


def test_check_gives_the_published_losses_and_the_energies_of_a_run(capsys):
    assert main(["check", "case33", "--json", "--set", "time.days=1"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert [found[key] for key in ("buses", "lines", "plants", "steps")] == [33, 37, 19, 96]
    assert [found["load_mw"], found["pv_mw"]] == pytest.approx([3.715, 9.1])
    assert found["nominal_losses_kw"] == pytest.approx(202.68, abs=0.01)
    assert found["nominal_v_min_pu"] == pytest.approx(0.9131, abs=1e-4)
    results = cosim.run("case33", days=1, overrides={"time.step_minutes": 60})
    assert found["available_mwh"] == pytest.approx(results.summary["available_mwh"])
    assert found["demand_mwh"] == pytest.approx(results.loads.p_mw.sum())
    assert "graz_weather.csv" in found["understood"]["pv.weather"]


def meshed_without_pv():
    net = chain()
    net.sgen = net.sgen.iloc[:0]
    add_line(net, 0, 3)
    return net


@pytest.mark.parametrize(("make", "plants"), [(None, 19), (town, 2), (meshed_without_pv, 2)])
def test_what_init_writes_runs_as_it_is_from_anywhere(make, plants, monkeypatch):
    if make:
        pp.to_json(make(), "my grid.json")
    assert main(["init", "study", *(["--grid", "my grid.json"] if make else [])]) == 0
    path = Path("study/scenario.toml").absolute()
    assert str(path.parent.parent) not in path.read_text()
    monkeypatch.chdir("study")
    results = cosim.run(path, days=1, overrides={"time.step_minutes": 60})
    assert (len(results.plant_totals), results.summary["failed_steps"]) == (plants, 0)
    assert results.summary["available_mwh"] > 0


def test_init_replaces_nothing_and_writes_nothing_for_a_bad_grid(write):
    mine = write("study/scenario.toml", "precious")
    with pytest.raises(cosim.InputError, match=r"scenario\.toml exists"):
        cosim.init("study")
    assert [path.read_text() for path in mine.parent.iterdir()] == ["precious"]
    with pytest.raises(cosim.InputError, match="not a pandapower net"):
        cosim.init("other", grid=write("grid.json", "[]"))
    assert not Path("other").exists()


@pytest.mark.parametrize("arguments", [["--help"], ["run", "case33", "--set", "time.dayz=3"]])
def test_help_and_a_typo_wait_for_no_heavy_import(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "cosim", *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "cosim.cli" in imported
    assert not imported & {"pandapower", "pandas", "scipy", "mosaik", "pvlib", "pyomo", "dask"}
    assert "usage" in done.stdout or "Did you mean 'time.days'" in done.stderr
