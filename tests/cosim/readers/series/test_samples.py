"""Real exports, against totals that are worked out here by other means."""

import json

import pandas as pd
import pvlib
import pytest

from cosim import InputError
from cosim.series.sun import lateness_h, plane_w_m2, position
from tests.conftest import SHARED

from ..reading import kwh, load, pv, span, totals, weather

SAMPLES = SHARED / "data/samples"
pytestmark = pytest.mark.skipif(not SAMPLES.is_dir(), reason="the sample files are not here")


def csv(name, **options):
    return pd.read_csv(SAMPLES / name, **options)


def pvgis_tmy_wh_m2():
    return csv("pvgis_tmy.csv", skiprows=17, nrows=168)["G(h)"].sum()


@pytest.mark.parametrize(
    ("name", "total_wh_m2", "start"),
    [
        ("solcast_historic_15min.csv", lambda n: csv(n).Ghi.sum() / 4, "2022-12-31 00:00"),
        ("solcast_ghi_forecast.csv", lambda n: csv(n).ghi.sum() / 2, "2023-07-10 05:00"),
        ("nsrdb_psm3_30min.csv", lambda n: csv(n, skiprows=2).GHI.sum() / 2, "2017-06-01 07:00"),
        (
            "nsrdb_psm4_30min.csv",
            lambda n: pvlib.iotools.read_nsrdb_psm4(SAMPLES / n)[0].ghi.sum() / 2,
            "2023-06-01 07:00",
        ),
        ("pvgis_tmy.csv", lambda _: pvgis_tmy_wh_m2(), "2006-05-31 23:40"),
        ("pvgis_tmy.epw", lambda _: pvgis_tmy_wh_m2(), "2006-05-31 23:40"),
        ("dwd_10min_solar.txt", lambda n: csv(n, sep=";").GS_10.sum() / 0.36, "2023-06-08 23:50"),
    ],
)
def test_weather(name, total_wh_m2, start):
    reading = weather(SAMPLES / name, "Etc/GMT+7" if "nsrdb" in name else "Europe/Rome")
    assert totals(reading)[0] == pytest.approx(total_wh_m2(name))
    assert span(reading)[0] == start
    if reading.location_deg:
        assert lateness_h(reading, *reading.location_deg) == 0


def test_pvgis_on_a_plane():
    given = csv("pvgis_hourly.csv", skiprows=8, nrows=14)[["Gb(i)", "Gd(i)", "Gr(i)"]].sum().sum()
    reading = weather(SAMPLES / "pvgis_hourly.csv")
    sun = position(reading.edges_s[:-1] + 1800, 45, 8)
    assert plane_w_m2(reading.values[:, 0], sun, 30, 180).sum() == pytest.approx(given, abs=0.01)


def test_solcast_rooftop():
    path = SAMPLES / "solcast_rooftop_forecast.json"
    given_kw, reading = pd.DataFrame(json.loads(path.read_text())["forecasts"]), pv(path)
    assert reading.columns == ("pv_estimate10", "pv_estimate", "pv_estimate90")
    assert totals(reading) * 1e3 == pytest.approx(
        given_kw[list(reading.columns)].sum().to_numpy() / 2
    )


def german(name, **options):
    return csv(name, sep=";", decimal=",", **options)


def fluvius_kwh(name):
    rows = german(name)
    return rows.Volume.where(~rows.Register.str.startswith("Inject"), -rows.Volume).sum()


def homewizard_kwh(name):
    readings = csv(name, index_col=0)
    return (readings.iloc[-1] - readings.iloc[0]) @ [1, 1, -1, -1]


def nem12_kwh(name):
    lines = (SAMPLES / name).read_text().splitlines()
    days = [sum(map(float, line.split(",")[2:290])) for line in lines if line.startswith("300")]
    return sum(days[31:]) - sum(days[:31])


@pytest.mark.parametrize(
    ("name", "total_kwh", "start", "intervals"),
    [
        ("fluvius_en_15min.csv", fluvius_kwh, "2023-10-24 22:00", 7 * 96 + 4),
        ("fluvius_nl_15min.csv", fluvius_kwh, "2021-10-21 22:00", 4 * 96),
        ("homewizard_15min.csv", homewizard_kwh, "2022-08-31 22:00", 7 * 96),
        ("nem12_5min.csv", nem12_kwh, "2023-02-28 14:00", 31 * 288),
        (
            "lastgang_steiermark_15min.csv",
            lambda name: german(name, skiprows=1).Wert.sum(),
            "2023-06-30 22:00",
            7 * 96,
        ),
        (
            "lastgang_netznoe_15min.csv",
            lambda name: german(name)["Verbrauch (kWh)"].sum(),
            "2024-10-23 22:00",
            7 * 96 + 4,
        ),
    ],
)
def test_meters(name, total_kwh, start, intervals):
    reading = load(SAMPLES / name, "Europe/Amsterdam" if "homewizard" in name else "UTC")
    assert kwh(reading) == pytest.approx(total_kwh(name))
    assert (span(reading)[0], pd.notna(reading.values).sum()) == (start, intervals)


def test_green_button_asks_for_its_block():
    path = SAMPLES / "green_button_hourly.csv"
    with pytest.raises(InputError, match="table = 3"):
        load(path)
    net_kwh = sum(float(line.split(",")[1]) for line in path.read_text().splitlines()[134:182])
    assert kwh(load(path, table=3)) == pytest.approx(net_kwh)
