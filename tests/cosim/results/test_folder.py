import json
from pathlib import Path

import pandas as pd
import pytest

import cosim
from tests.grids import chain, random_net


@pytest.fixture
def scenario(scenario_on):
    net = chain()
    net.sgen["name"] = ["007", "NA"]
    return scenario_on(net, time={"timezone": "Europe/Vienna"})


def content(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_the_files_open_in_plain_pandas_and_add_up(scenario):
    results = cosim.run(scenario, "out", days=2)
    plants = pd.read_parquet("out/plants.parquet")
    pd.testing.assert_frame_equal(plants, results.plants)
    assert list(plants) == ["time", "plant", "bus", "available_mw", "p_mw", "q_mvar"]
    assert list(pd.read_parquet("out/loads.parquet")) == ["time", "bus", "p_mw", "q_mvar"]
    assert list(pd.read_parquet("out/buses.parquet")) == ["time", "bus", "vm_pu"]
    assert str(plants.time.dt.tz) == "Europe/Vienna"
    assert results.plant_days.plant.tolist() == ["007", "NA"] * 2
    assert results.days.open_lines.tolist() == ["", ""]

    energy = plants.groupby("plant")[["p_mw", "available_mw"]].sum()
    share = energy.p_mw / energy.available_mw
    summary = json.loads(Path("out/summary.json").read_text())
    assert summary["jfi"] == pytest.approx(share.sum() ** 2 / (2 * (share**2).sum()))
    assert summary["curtailed_share"] == pytest.approx(1 - share.mean())
    assert summary["jfi"] == results.days.jfi_cumulative.iloc[-1] < 1
    assert results.plant_days.delivered_mwh.sum() == pytest.approx(energy.p_mw.sum())


def test_the_stored_scenario_runs_again_to_the_same_results(scenario):
    first = cosim.run(scenario, "a")
    assert first.scenario["real_time"] == {
        "controller": "sensitivity-lp",
        "max_rounds": 4,
        "available": "measured",
    }
    pd.testing.assert_frame_equal(cosim.run("a/scenario.toml").buses, first.buses, check_exact=True)


def test_an_earlier_run_is_replaced_only_when_asked(scenario, write):
    old = cosim.run(scenario, "out", days=2)
    notes = write("out/notes.txt", "mine")
    before = content("out")
    with pytest.raises(cosim.InputError, match="--overwrite"):
        cosim.run(scenario, "out")
    with pytest.raises(cosim.InputError, match=r"time\.days"):
        cosim.run(scenario, "out", days=0, overwrite=True)
    assert content("out") == before

    cosim.run(scenario, "out", overwrite=True)
    assert len(pd.read_parquet("out/steps.parquet")) == 24
    assert notes.read_text() == "mine"
    with pytest.raises(cosim.InputError, match="has changed since it was opened"):
        _ = old.steps


def test_a_folder_of_other_files_is_never_written_to(scenario, write):
    write("mine/scenario.toml", "precious")
    with pytest.raises(cosim.InputError, match="holds other files"):
        cosim.run(scenario, "mine", overwrite=True)
    assert list(content("mine").values()) == [b"precious"]


def test_each_run_gets_a_new_default_folder(scenario):
    assert [cosim.run(scenario).path.name for _ in range(2)] == ["scenario", "scenario-2"]


def test_a_full_disk_leaves_the_finished_days_whole(scenario, monkeypatch):
    to_parquet = pd.DataFrame.to_parquet

    def fill_up(table, path, **options):
        if path.parent.name == "buses.parquet" and "06-02" in path.name:
            path.write_text("half a file")
            raise OSError(28, "No space left on device")
        to_parquet(table, path, **options)

    monkeypatch.setattr(pd.DataFrame, "to_parquet", fill_up)
    with pytest.raises(cosim.RunError, match=r"(?s)No space left.*1 of 3 days are in out"):
        cosim.run(scenario, "out", days=3)
    results = cosim.load_results("out")
    assert (
        results.plants.time.nunique() == pd.read_parquet("out/buses.parquet").time.nunique() == 24
    )
    assert "(unfinished)" in str(results)


@pytest.mark.parametrize(
    ("summary", "message"),
    [
        (None, "has no summary.json"),
        ("{", "damaged"),
        ('{"format_version": 99, "days": 1}', "Upgrade"),
    ],
)
def test_a_folder_that_cannot_be_read_says_why(write, summary, message):
    if summary:
        write("out/summary.json", summary)
    with pytest.raises(cosim.InputError, match=message):
        cosim.load_results("out")


def test_names_stay_text_in_a_spreadsheet_and_read_back_unchanged(scenario_on):
    names = ["=1+1", "'@home", "-", "'plain", "+49"]
    net = random_net(0, plants=5)
    net.sgen["name"], net.line["name"] = names, "=A1"
    results = cosim.run(scenario_on(net), "out")
    assert results.plant_days.plant.tolist() == results.plant_totals.plant.tolist() == names
    for name in ("plant_days", "plant_totals", "branches"):
        cells = pd.read_csv(f"out/{name}.csv").select_dtypes(exclude=["number", "bool"]).stack()
        assert not cells.str.match(r"[=+\-@]").any()


def test_the_net_of_a_step_is_solved_and_a_wrong_time_says_which_there_are(scenario):
    results = cosim.run(scenario)
    net = results.net("2024-06-01 13:00")
    assert net.sgen.name.tolist() == ["007", "NA"]
    assert net.res_bus.vm_pu.max() == pytest.approx(results.steps.v_max_pu[13])
    with pytest.raises(cosim.InputError, match="runs from 2024-06-01 00:00 to 2024-06-01 23:00"):
        results.net("2024-06-01 13:10")
