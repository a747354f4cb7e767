"""The plotted data are those of the results' tables."""

import numpy as np
import pandas as pd
import pytest

from cosim.report.charts import comparison, daily, feeder_map, stepwise


def plotted(spec):
    return pd.DataFrame(spec["data"]["values"][0])


def close(values):
    return pytest.approx(list(values), abs=1e-4)


def test_fairness(run):
    rows = plotted(daily.fairness(run).spec)
    for column in ("jfi_day", "jfi_cumulative", "curtailed_day", "curtailed_cumulative"):
        assert rows[column].tolist() == close(run.days[column])


def test_plants_per_day_and_cumulative(run):
    per_day, so_far = (plotted(panel) for panel in daily.plants(run).spec["hconcat"])
    shares = 1 - run.plant_days["delivered_mwh"] / run.plant_days["available_mwh"]
    assert shares.max() > 0.05
    assert np.transpose(per_day["shares"].tolist()).ravel().tolist() == close(shares)
    assert [row[-1] for row in so_far["shares"]] == close(run.plant_totals["curtailed_share"])


def test_the_worst_off_plant_comes_first(run):
    first = plotted(daily.burden(run).spec).iloc[0]
    assert first["plant"] == run.summary["worst_plant"]
    assert first["share"] == pytest.approx(run.summary["worst_curtailed_share"], abs=1e-5)
    lost_mwh = run.plant_totals.set_index("plant")["curtailed_mwh"][first["plant"]]
    assert f"{lost_mwh:.2f} MWh" in first["label"]


def test_switches_start_from_the_normal_state(run):
    spells = pd.DataFrame(daily.switches(run).spec["data"]["values"]).query("state == 'Open'")
    assert spells[spells["to"] < 0]["line"].tolist() == ["0-3"]
    for day, lines in enumerate(run.days["open_lines"]):
        assert spells[(spells["from"] < day) & (day < spells["to"])]["line"].tolist() == [lines]


def test_the_map_keeps_plants_of_one_bus_apart(run):
    plants = pd.DataFrame(feeder_map.feeder_map(run).spec["layer"][-1]["data"]["values"])
    assert plants["bus"].tolist() == [2, 3, 3]
    assert not plants.duplicated(["x", "y"]).any()
    assert [row[-1] for row in plants["cumulative"]] == close(run.plant_totals["curtailed_share"])


def test_voltage_follows_the_local_clock_through_a_25_hour_day(run):
    series, limits = map(plotted, stepwise.voltage(run).spec["layer"])
    clock = run.steps.groupby(run.steps["time"].dt.tz_localize(None))
    assert (len(run.steps), len(series)) == (73, 72)
    assert pd.to_datetime(series["time"], unit="ms").tolist() == list(clock.groups)
    assert series["high"].tolist() == close(clock["v_max_pu"].max())
    assert series["low"].tolist() == close(clock["v_min_pu"].min())
    assert limits["limit"].tolist() == [0.9, 1.03]


def test_forecast_of_the_first_day(run):
    pv, load = map(plotted, stepwise.forecast(run, days=1).spec["vconcat"])
    steps = run.steps[:24]
    for rows, name, outcome in ((pv, "pv", "available_mw"), (load, "load", "demand_mw")):
        assert rows["most"].tolist() == close(steps[outcome])
        assert rows["low"].tolist() == close(steps[f"forecast_{name}_low_mw"])
        assert rows["high"].tolist() == close(steps[f"forecast_{name}_high_mw"])


def test_a_year_is_thinned_without_losing_its_peak(year):
    chart = stepwise.voltage(year)
    rows = plotted(chart.spec["layer"][0])
    assert len(rows) == 365
    assert rows["high"].max() == 1.2
    assert "highest value of each day" in chart.caveat


def test_injections_are_summed_by_source(altered):
    run = altered("coupled")
    assert stepwise.injections(run) is None
    noon = run.steps["time"][12]
    run.injections = pd.DataFrame(
        {"time": noon, "source": ["a", "a", "b"], "p_mw": [1.0, 2.0, -4.0], "q_mvar": 0.0}
    )
    (panel,) = stepwise.injections(run).spec["vconcat"]
    assert plotted(panel).query("most != 0")[["source", "most"]].to_numpy().tolist() == [
        ["a", 3],
        ["b", -4],
    ]


def test_runs_of_different_lengths(made):
    curves = plotted(comparison.cumulative(made).spec)
    points = plotted(comparison.tradeoff(made, None).spec["layer"][-1])
    assert curves["day"].tolist() == [1, 2, 3, 1]
    for rows in (curves[curves["is_last"]], points):
        assert rows["run"].tolist() == list(made)
        assert rows["jfi"].tolist() == close(run.summary["jfi"] for run in made.values())
        assert rows["share"].tolist() == close(r.summary["curtailed_share"] for r in made.values())


def test_a_crowd_names_only_unbeaten_runs_that_hold_the_limits(altered):
    runs = {f"{n}": altered(f"{n}", jfi=0.8, curtailed_share=0.2 + n / 1000) for n in range(30)}
    runs["fair"] = altered("fair", jfi=0.99, curtailed_share=0.4)
    runs["unsafe"] = altered("unsafe", jfi=1, curtailed_share=0, violation_steps=9)
    labels = comparison.tradeoff(runs, None).spec["layer"][0]["data"]["values"]
    assert {row["label"] for row in labels} == {"0", "fair"}
