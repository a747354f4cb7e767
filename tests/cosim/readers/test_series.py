import numpy as np
import pandas as pd
import pytest

from cosim import InputError
from cosim.readers.series import read_load_profile, read_pv_profile, read_weather

CLEAN = "time,ghi,temp_air\n2024-06-01 10:00,500.5,20\n2024-06-01 11:00,-3,21.25\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
TEN_UTC = pd.Timestamp("2024-06-01 10:00", tz="UTC").value // 10**9


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8"),
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        (CLEAN.replace("\n", "\r"), "utf-8"),
        ("sep=;\n" + GERMAN, "utf-8"),
        ("Weather, Graz\n\n" + CLEAN.upper().replace("\n", ",\n,,,\n"), "utf-8"),
        (CLEAN.replace(",", " , "), "utf-8"),
        (CLEAN.replace(" 10:00", "T08:00Z").replace(" 11:00", "T11:00:00+02:00"), "utf-8"),
        ("temp_air,note,time,ghi\n21.25,x,2024-06-01 11:00,0\n20,,2024-06-01 10:00,500.5", "utf-8"),
    ],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(write, text, encoding):
    weather = read_weather(write("w.csv", text, encoding), "Europe/Vienna")
    assert weather.values.tolist() == [[500.5, 20], [0, 21.25]]
    assert (weather.edges_s - TEN_UTC).tolist() == [-7200, -3600, 0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace(",20", ",293.15"), r"w.csv, line 2: temp_air '293.15' .* Give it in °C"),
        (CLEAN.replace("500.5", "500 W"), "line 2: ghi '500 W' is not a number"),
        (CLEAN.replace("500.5", "inf"), "line 2: ghi 'inf' is not a number"),
        (GERMAN.replace("-3", "1.050"), "line 2: ghi '500,5' may hold a decimal comma"),
        (CLEAN.replace("500.5", "500,5"), "line 2: 4 cells under a header of 3"),
        (CLEAN.replace("temp_air", "tempair"), "no column 'temp_air'. Rename 'tempair'"),
        (CLEAN.replace("temp_air", "GHI"), "line 1: column ghi appears twice"),
        (CLEAN.replace("2024-06-01 11", "01/06/2024 11"), "line 3: .* not an ISO 8601 time"),
        (CLEAN.replace("11:00", "10:00"), "line 3: time .* appears twice"),
        (CLEAN.replace("06-01 10:00", "03-31 02:30"), "line 2: .* does not exist in Europe/Vienna"),
        (CLEAN.replace("2024-06-01 ", ""), "weather needs dates"),
        ("time;ghi;temp_air\n2024-06-01;812;9\n2024-06-02;1.012;9", "line 3: .* thousands"),
        ("time,ghi,temp_air\n23:00,0,9\n24:00,0,9", "line 3: time '24:00' is no time"),
        (
            CLEAN[:18] + "".join(f"2024-06-01 0{h}:00-0{h + 1}:00,0,9\n" for h in range(4)),
            "look like ranges",
        ),
        (CLEAN + "ü", "line 4: not UTF-8"),
        (CLEAN[:18], "no rows under the header"),
        ("", "found no header with a column 'time'"),
    ],
)
def test_a_bad_file_gets_its_line_and_a_cure(write, text, message):
    with pytest.raises(InputError, match=message):
        read_weather(write("w.csv", text, "cp1252"), "Europe/Vienna")


@pytest.mark.parametrize("order", [1, -1])
def test_the_repeated_autumn_hour(write, order):
    rows = [f"2024-10-27 0{hour}:00,{i}\n" for i, hour in enumerate([1, 2, 2, 3])][::order]
    profile = read_load_profile(write("l.csv", "time,x\n" + "".join(rows)), "Europe/Vienna")
    assert np.diff(profile.edges_s).tolist() == [3600] * 4
    assert profile.values.ravel().tolist() == [0, 1, 2, 3]


def test_missing_rows_and_empty_cells_are_gaps(write):
    rows = "".join(f"2024-06-01 {h}:00,{v}\n" for h, v in [(10, 1), (11, ""), (12, 3), (15, 4)])
    profile = read_load_profile(write("l.csv", "time,x\n" + rows), "UTC")
    means = profile.means(pd.date_range("2024-06-01 10:00", periods=6, freq="h", tz="UTC"), 3600)
    np.testing.assert_array_equal(means.ravel(), [1, np.nan, 3, np.nan, np.nan, 4])


def test_power_is_not_taken_for_a_multiplier(write):
    with pytest.raises(InputError, match="multiple of plant capacity"):
        read_pv_profile(write("pv.csv", "time,pv\n00:00,0\n12:00,450\n"), "UTC")


def test_daily_rows_cover_a_day_of_25_hours(write):
    rows = "".join(f"2024-10-{day},1\n" for day in range(25, 30))
    assert np.isfinite(
        read_load_profile(write("l.csv", "time,x\n" + rows), "Europe/Vienna").values
    ).all()
