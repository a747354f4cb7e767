from pathlib import Path

import numpy as np
import pvlib
import pytest

from cosim import InputError
from cosim.series.sun import plane_w_m2, position

from ..reading import span, warned, weather

PLAIN = "time,ghi,temp_air\n2024-06-01 10:00,500,20\n2024-06-01 11:00,600,21\n"
NSRDB = """Source,Location ID,Latitude,Longitude,Time Zone
NSRDB,1,40.5,-105,-7
Year,Month,Day,Hour,Minute,Clearsky GHI,GHI,Temperature
2020,6,1,10,30,900,500,20
2020,6,1,11,30,900,600,21
"""
PVGIS_SITE = "Latitude (decimal degrees): 45.000\nLongitude (decimal degrees): 8.000\n"
PVGIS = f"""{PVGIS_SITE}Irradiance Time Offset (h): 0.25
month,year
6,2006
time(UTC),T2m,G(h),Gd(h)
20060601:1000,20,500,1
20060601:1100,21,600,1

T2m: 2-m air temperature (degree Celsius)
"""
EPW = "LOCATION,x,-,x,x,1,47,15,1.0,350\nCOMMENTS 2,\nDATA PERIODS,1,1,Data,Sunday,1/1,12/31\n" + (
    "".join(
        f"1999,6,1,{11 + i},60,?,{20 + i},{'0,' * 6}{500 + 100 * i}{',0' * 21}\n" for i in (0, 1)
    )
)
DWD = "STATIONS_ID;MESS_DATUM;GS_10;eor\n1;202306011010;30.0;eor\n1;202306011020;36.0;eor\n"
SOLCAST = """ghi,ghi10,ghi90,air_temp,period_end,period
500,1,700,20,2024-06-01T10:00:00.0000000Z,PT30M
600,2,800,21,2024-06-01T11:00:00.0000000Z,PT60M
"""


@pytest.mark.parametrize(
    ("text", "start", "location_deg", "is_typical"),
    [
        (NSRDB, "2020-06-01 17:00", (40.5, -105), False),
        (PVGIS, "2006-06-01 09:45", (45, 8), True),
        (EPW, "1999-06-01 09:00", (47, 15), True),
        (
            EPW.replace("2,\n", "2,Irradiance Time Offset (h):-0.75\n"),
            "1999-06-01 09:45",
            (47, 15),
            True,
        ),
        (DWD, "2023-06-01 10:00", None, False),
        (SOLCAST, "2024-06-01 09:30", None, False),
    ],
    ids=["nsrdb", "pvgis", "epw", "pvgis epw", "dwd", "solcast"],
)
def test_formats_bring_their_zone_stamps_and_site(write, text, start, location_deg, is_typical):
    reading = weather(write("w.txt", text))
    assert reading.values[:, 0] == pytest.approx([500, 600])
    assert reading.values[:, 1].tolist() == [20, 20 if text is DWD else 21]
    assert (span(reading)[0], reading.location_deg) == (start, location_deg)
    assert (reading.typical_offset_s is not None) == is_typical


def test_tmy3_agrees_with_pvlib(write):
    lines = (Path(pvlib.__file__).parent / "data/723170TYA.CSV").read_text().splitlines()
    path = write("t.csv", "\n".join(lines[:50]))
    expected, site = pvlib.iotools.read_tmy3(path)
    reading = weather(path)
    assert reading.values.tolist() == expected[["ghi", "temp_air"]].to_numpy().tolist()
    assert reading.edges_s[1:].tolist() == expected.index.as_unit("s").asi8.tolist()
    assert reading.location_deg == (site["latitude"], site["longitude"])


def test_a_plant_on_the_plane_of_a_pvgis_series_gets_its_irradiance(write):
    rows = "time,Gb(i),Gd(i),Gr(i),T2m\n20160301:0810,400,95,5,3\n20160301:0910,0,80,1,3\n"
    reading = weather(write("p.csv", f"{PVGIS_SITE}Slope: 35 deg.\nAzimuth: -45 deg.\n{rows}"))
    sun = position(reading.edges_s[:-1] + 1800, 45, 8)
    assert plane_w_m2(reading.values[:, 0], sun, 35, 135) == pytest.approx([500, 81], abs=0.01)
    assert "tilted by 35°" in warned(reading)


def test_quantiles_follow_the_temperature(write):
    reading = weather(write("w.csv", SOLCAST))
    assert reading.columns == ("ghi", "temp_air", "ghi10", "ghi90")
    assert reading.values[0].tolist() == [500, 20, 1, 700]


def test_repairs_are_reported(write):
    reading = weather(write("w.csv", "time,ghi\n2024-06-01 01:00,-3\n2024-06-01 02:00,-999\n"))
    np.testing.assert_array_equal(reading.values, [[0, 20], [np.nan, 20]])
    assert "negative in 1 of its rows" in warned(reading)
    assert "20 °C is assumed" in warned(reading)


def test_units_in_the_header(write):
    text = "time,GHI [Wh/m²],Temperature (°F)\n2024-06-01 10:00,100,50\n2024-06-01 10:15,0,32\n"
    assert weather(write("w.csv", text)).values.tolist() == [[400, 10], [0, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace(",2", ",29"), r"line 2: temp_air '290' .* temperature_unit = \"K\""),
        (PLAIN.replace("600", "2160000"), "line 3: ghi '2160000' is not between .* unit ="),
        (PLAIN.replace("ghi", "sun"), "no column 'ghi' among time, sun.* columns = { ghi"),
        (PLAIN.replace("2024-06-01 ", ""), "weather needs dates"),
        (NSRDB.replace("40.5", "north"), "the latitude above the data, 'north', is not valid"),
    ],
)
def test_implausible_weather_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        weather(write("w.csv", text))
