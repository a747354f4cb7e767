import re
import tomllib
from datetime import date

import pytest

from cosim import InputError
from cosim.scenario.inputs import read_inputs
from tests.grids import add_line, chain, town


def problems(scenario, overrides=None):
    with pytest.raises(InputError) as caught:
        read_inputs(scenario, overrides or {})
    return caught.value.problems


def test_mistakes_of_every_kind_come_in_one_list(write):
    write("plants.csv", "name,bus,capacity_mw\na,99,1\n")
    path = write(
        "s.toml",
        """
        base = "case33"
        time = { days = 400 }
        grid = { switchable = ["18-34"], v_max_pu = "high" }
        pv = { plants = "plants.csv" }
        load = { profile = "nowhere.csv" }
        day_ahead = { solver = "higs" }
        real_time = { max_round = 2 }
        fairness = { policy = "invers" }
        """,
    )
    found = problems(path)
    expected = [
        'grid.v_max_pu: "high" is not valid. It should be a valid number.',
        "day_ahead.solver: \"higs\" is not an option. Did you mean 'highs'?",
        "plants.csv, line 2: bus '99' is not in service",
        "grid.switchable: the grid has no line '18-34'. The lines at those buses are 17-18, 18-33.",
        "nowhere.csv does not exist",
        "graz_weather.csv has no values from 2017-10-18 00:00 to 2018-09-21 00:00",
        "real_time.max_round: unknown key. Did you mean 'real_time.max_rounds'?",
        "fairness.policy: there is no 'invers'. Did you mean 'inverse'?",
    ]
    for part, problem in zip(expected, found, strict=True):
        assert part in problem
    assert all(problem.startswith(f"{path}: ") for problem in found if "graz" not in problem)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"dayahead.solver": "highs"}, "Did you mean 'day_ahead.solver'?"),
        ({"grid.max_rounds": 2}, "Did you mean 'real_time.max_rounds'?"),
        ({"days": 2}, "Did you mean 'time.days'?"),
        ({"grid.xyz": 2}, "[grid] has source, switchable"),
        ({"base": "case33"}, "cannot be overridden"),
        ({"pv.plants": "~nobody-at-all/p.csv"}, "does not exist"),
        ({"time": 2}, "this is a section"),
        ({"time.days": 0}, "greater than or equal to 1"),
        ({"time.days": True}, "valid integer"),
        ({"time.start": "8/9/2017"}, "Write it as 2017-08-17"),
        ({"time.step_minutes": 7}, "does not divide an hour"),
        ({"time.timezone": "Europe/Viena"}, "Did you mean 'Europe/Vienna'?"),
        ({"grid.source": "case33bv"}, "Did you mean 'case33bw'?"),
        ({"grid.v_min_pu": 1.1}, "is not below grid.v_max_pu"),
        ({"grid.v_min_pu": float("nan")}, "finite number"),
        ({"grid.switchable": "18-33"}, "Give a list of lines"),
        ({"pv.profile": 1, "pv.weather": "builtin:graz_weather.csv"}, "Keep one of them"),
        ({"day_ahead.step_minutes": 20}, "multiple of time.step_minutes"),
        ({"forecast.pv_profile": "builtin:paper_pv.csv"}, 'only with forecast.method = "file"'),
        ({"day_ahead.open_lines": ["18-33"]}, 'only with day_ahead.controller = "fixed"'),
    ],
)
def test_one_mistake_gives_one_message(overrides, message):
    (problem,) = problems("case33", overrides)
    assert message in problem


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[grid]\nsorce = "case33bw"', "Did you mean 'grid.source'?"),
        ('bsae = "case33"', "Did you mean 'base'?"),
        ('base = "case3"', "s.toml: base: 'case3' is neither .* Did you mean 'case33'?"),
        ('base = "s.toml"', "is its own base"),
        ("\n[grid]\nsource = case33bw", "line 3"),
        ("", "grid.source: missing"),
    ],
)
def test_mistakes_in_the_file_itself(write, text, message):
    with pytest.raises(InputError, match=message) as caught:
        read_inputs(write("s.toml", text), {})
    assert len(caught.value.problems) == 1


def test_a_loop_or_an_island_that_no_switch_can_cure(scenario_on):
    net = chain()
    add_line(net, 0, 2)
    net.line.loc[2, "in_service"] = False
    loop, island = problems(scenario_on(net, grid={"switchable": []}))
    assert "no switch can open the loop through 0-2" in loop
    assert "no switch can supply bus 3" in island


def test_paths_are_relative_to_the_file_that_names_them(write):
    write("a/load.csv", "time,x\n00:00,0.25\n")
    write("a/base.toml", 'base = "case33-deterministic"\n[load]\nprofile = "load.csv"')
    series = read_inputs(write("b/s.toml", 'base = "../a/base.toml"'), {}).series
    assert (
        series.load.demand_mva(series.timeline.times(0), 900).real == 0.25 * series.load.loads.p_mw
    ).all()


def test_a_changed_choice_drops_the_inherited_keys_it_makes_void():
    overrides = {"forecast.method": "history", "pv.weather": "builtin:graz_weather.csv"}
    settings = read_inputs("case33-deterministic", overrides).settings
    assert settings.forecast.pv_profile is None
    assert settings.pv.profile is None
    assert read_inputs(tomllib.loads(settings.to_toml()), {}).settings == settings


def test_a_column_per_element_goes_by_name_or_bus(scenario_on, write):
    pv = {"profile": write("pv.csv", "time,3,Near\n00:00,0.3,0.2\n")}
    series = read_inputs(scenario_on(chain(pv_mw=2), pv=pv), {}).series
    assert series.pv.available_mw(series.timeline.times(0), 3600)[0].tolist() == [0.2, 0.3]
    (problem,) = problems(
        scenario_on(chain(), load={"profile": write("l.csv", "time,1,3\n0:00,1,1")})
    )
    assert "no column for the load at bus 2" in problem


def test_the_default_start_is_the_first_whole_day_of_data():
    scenario = {"grid": {"source": "case33bw"}, "load": {"profile": "builtin:simbench_load.csv"}}
    inputs = read_inputs(scenario, {"time.timezone": "Europe/Vienna"})
    assert inputs.settings.time.start == date(2017, 8, 4)
    assert "load from 1 of 14 days" in inputs.forecaster.forecast(0).note


def test_a_bad_base_does_not_hide_the_other_mistakes():
    assert len(problems({"base": "case3", "time": {"dayz": 2}})) == 2


def test_a_column_that_could_mean_two_things_is_refused(scenario_on, write):
    net = chain()
    net.load["name"] = ["0", "1", "2"]
    load = {"profile": write("l.csv", "time,1,2,3\n0:00,1,1,1")}
    assert "fits both column 1 and column 2" in problems(scenario_on(net, load=load))[0]
    pv = {"profile": write("pv.csv", "time,near\n0:00,1")}
    assert "no column for the plant 'far'" in problems(scenario_on(chain(), pv=pv))[0]


def test_generators_that_are_not_pv_are_pointed_out(scenario_on):
    warning, *_ = read_inputs(scenario_on(town()), {}).warnings
    assert warning == "sgen 2 of type WP is not PV, and feeds in 0.6 MW day and night."


def test_a_scenario_as_people_type_it_reads_like_a_clean_one(write):
    clean = read_inputs("case33", {"time.start": "2017-09-01", "fairness.policy": "log"}).settings
    text = '# Süd\r\nBase = "Case33"\r\n[Time]\r\nStart = "1.9.2017"\r\n'
    text += '[FAIRNESS]\r\nPolicy = "Log"\r\n[Grid]\r\nSource = "Case33BW"\r\nEngine = "Pandapower"'
    for encoding in ("utf-16", "cp1252"):
        assert read_inputs(write("s.toml", text, encoding), {}).settings == clean
    assert "day or month first" in problems(write("s.toml", text.replace("1.9.", "1/9/")))[0]
    assert "given twice" in problems(write("s.toml", "[time]\ndays = 1\nDays = 2"))[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"forecast": {"scenarios": 1001}}, "from 1 to 1000"),
        ({"forecast": {"scenarios": 900}, "time": {"step_minutes": 1}}, "too many .* Use 420"),
        ({"time": {"days": 36_000}}, "1,100,000"),
    ],
)
def test_sizes_past_the_limits_are_refused(keys, message):
    (problem,) = problems({"base": "case33", **keys})
    assert re.search(message, problem)
