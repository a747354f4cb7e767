import contextlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cosim import InputError

from ..reading import kwh, load, pv, quick, span, warned

FLUVIUS = """Van datum;Van tijdstip;Tot datum;Tot tijdstip;Register;Volume;Eenheid;Validatiestatus
01-02-2024;06:45:00;01-02-2024;07:00:00;Afname Nacht;0,250;kWh;Geschat
01-02-2024;06:45:00;01-02-2024;07:00:00;Injectie Nacht;;kWh;Geen verbruik
01-02-2024;07:00:00;01-02-2024;07:15:00;Afname Dag;0,100;kWh;Geschat
01-02-2024;07:00:00;01-02-2024;07:15:00;Injectie Dag;0,600;kWh;Geschat
"""
NEM12 = f"""100,NEM12,202401020000,A,B
200,N1,E1B1Q1,E1,E1,N1,S1,kWh,60,
300,20240101,{"2," * 24}V,,,20240102000000,
400,1,23,A,,
400,24,24,N,,
200,N1,E1B1Q1,B1,B1,N1,S1,kWh,60,
300,20240101,{".5," * 24}A,,,20240102000000,
200,N1,E1B1Q1,Q1,Q1,N1,S1,kVArh,60,
300,20240101,{"9," * 24}A,,,20240102000000,
900
"""
BLOCK = "Usage\nEnergy time period,Usage(Real energy in kilowatt-hours),Events\n" + (
    "2024-01-01 00:00 to 2024-01-01 01:00,{0},,\n2024-01-01 01:00 to 2024-01-01 02:00,{0},,\n"
)


def quarter_hours(write, columns, start="2024-06-01 10:00"):
    frame = pd.DataFrame(columns)
    frame.index = pd.date_range(start, periods=len(frame), freq="15min", name="time")
    return write("m.csv", frame.to_csv())


def kw(reading):
    return pytest.approx((reading.values.ravel() * 1e3).tolist(), nan_ok=True)


@pytest.mark.parametrize(
    ("header", "value"),
    [("barn (kW)", 8), ("Barn [MW]", 0.008), ("barn_kwh", 2), ("barn in Wh", 2000)],
)
def test_a_header_gives_the_unit(write, header, value):
    reading = load(quarter_hours(write, {header: [value, 0]}))
    assert (reading.columns, kw(reading)) == (("barn",), [8, 0])


def test_a_rating_in_a_name_is_no_unit(write):
    reading = pv(quarter_hours(write, {"Roof 50 kW": [0.5, 0]}))
    assert (reading.columns, reading.in_mw) == (("roof 50 kw",), False)


def test_power_is_not_taken_for_a_multiplier(write):
    path = quarter_hours(write, {"x": [45, 0]})
    with pytest.raises(InputError, match=r'multiple of plant capacity.* unit = "kW"'):
        pv(path)
    assert "If it is power" in warned(load(path))
    assert kw(pv(path, unit="kw")) == [45, 0]


def test_registers_in_rows(write):
    path = write("f.csv", FLUVIUS)
    assert kw(load(path)) == [1, -2]
    assert span(load(path)) == ["2024-02-01 05:45", "2024-02-01 06:15"]
    assert "do not list it as a plant" in warned(load(path))
    assert kw(pv(path)) == [0, 2.4]
    assert kw(load(path, columns=["Afname Dag", "Afname Nacht"])) == [1, 0.4]


def test_a_long_table_gives_a_column_per_bus(write):
    rows = "".join(f"2024-06-01 1{h}:00,{bus},{bus + h}\n" for h in (0, 1) for bus in (3, 7))
    reading = load(write("l.csv", "time,bus,p_mw\n" + rows))
    assert (reading.columns, reading.values.tolist()) == (("3", "7"), [[3, 7], [4, 8]])


def test_nem12(write):
    reading = load(write("n.csv", NEM12))
    assert kw(reading) == [1.5] * 23 + [np.nan]
    assert span(reading) == ["2023-12-31 14:00", "2024-01-01 14:00"]
    with pytest.raises(InputError, match="line 3: a day must have 24 values"):
        load(write("n.csv", NEM12.replace("2,2,", "2,", 1)))


def test_one_of_several_blocks_must_be_chosen(write):
    path = write("g.csv", BLOCK.format(1) + BLOCK.format(3))
    with pytest.raises(InputError, match=r"2 tables, from line 2, 6.* table = 2"):
        load(path)
    assert kwh(load(path, table=2)) == pytest.approx(6)


def test_stamps_of_netz_noe_end_their_interval(write):
    text = "Messzeitpunkt;Verbrauch (kWh);Qualität;\n1.1.2024 05:15;0,5;G;\n1.1.2024 05:30;0,25;G;"
    reading = load(write("n.csv", text))
    assert (kw(reading), span(reading)[0]) == ([2, 1], "2024-01-01 04:00")


def test_running_totals(write):
    columns = {"Import T1 kWh": [900, 901, np.nan, 904, 906], "Export kWh": [50] * 5}
    reading = load(quarter_hours(write, columns))
    assert kw(reading) == [4, 6, 6, 8]
    assert "read as running totals" in warned(reading)
    assert "1 short gaps" in warned(reading)


def test_a_false_reading_and_a_gap_over_midnight_give_no_energy(write):
    path = quarter_hours(write, {"kWh": [900, 901, 0, 903, 904]})
    assert kw(load(path, cumulative=True)) == [4, np.nan, np.nan, 4]
    path = quarter_hours(write, {"kWh": [900, 901, np.nan, 950, 951]}, "2024-06-01 23:30")
    assert kw(load(path, cumulative=True)) == [4, np.nan, np.nan, 4]


@pytest.mark.parametrize(
    ("columns", "keys", "message"),
    [
        ({"kWh": [0, 1, 2, 3]}, {}, "running total or .* cumulative = true"),
        ({"kW": [1, 2]}, {"cumulative": True}, "must all be energy"),
        ({"import kWh": [2, 1], "import t1 kWh": [2, 1]}, {}, "may be the sum of the others"),
        ({"a (kW)": [1, 1], "a (kWh)": [1, 1]}, {}, "values for the same thing"),
        ({"value": [1, 1], "unit": ["kWh", "kVArh"]}, {}, "line 3: unit 'kVArh'"),
        ({"x": [1, 1]}, {"base_kw": "peak"}, "base_kw cannot apply"),
        ({"power": [1, 1]}, {"columns": "powr"}, "Did you mean 'power'"),
    ],
)
def test_unclear_values_are_refused(write, columns, keys, message):
    with pytest.raises(InputError, match=message):
        load(quarter_hours(write, columns), **keys)


def test_energy_at_two_intervals_is_refused(write):
    minutes = np.cumsum([60] * 8 + [15] * 20)
    rows = "".join(f"2024-06-01 {m // 60:02}:{m % 60:02},1\n" for m in minutes)
    with pytest.raises(InputError, match="60 minutes apart, and elsewhere 15"):
        load(write("l.csv", "time,kWh\n" + rows))


@quick
@given(st.lists(st.integers(0, 999), min_size=2, max_size=20), st.sampled_from([60, 300, 900]))
def test_energy_is_conserved_however_it_is_given(write, energies_wh, step_s):
    energy_kwh = np.array(energies_wh) / 1000
    for columns, cumulative in (
        ({"kW": 4 * energy_kwh}, None),
        ({"kWh": energy_kwh}, False),
        ({"MWh": 7 + np.cumsum([0, *energy_kwh]) / 1000}, True),
    ):
        reading = load(quarter_hours(write, columns), "UTC", cumulative=cumulative)
        count = len(energy_kwh) * 900 // step_s
        times = pd.date_range("2024-06-01 10:00", periods=count, freq=f"{step_s}s", tz="UTC")
        total_kwh = reading.means(times, step_s).sum() * step_s / 3.6
        assert total_kwh == pytest.approx(energy_kwh.sum(), abs=1e-8)


@pytest.mark.parametrize("text", [FLUVIUS, NEM12, BLOCK.format(1)], ids=["long", "nem12", "ranges"])
@quick
@given(st.integers(0, 400), st.integers(0, 30), st.text(',;"\n 019:-.e', max_size=3))
def test_a_damaged_file_gives_a_message_and_no_crash(write, text, at, cut, inserted):
    at %= len(text)
    with contextlib.suppress(InputError):
        reading = load(write("l.csv", text[:at] + inserted + text[at + cut :]))
        assert (np.diff(reading.edges_s) > 0).all()
