from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cosim import InputError
from cosim.readers.series import stamps

from ..reading import VIENNA, kwh, load, quick, span, warned

SPELLINGS = {
    "%Y-%m-%dT%H:%M:%S": True,
    "%d.%m.%Y %H:%M": False,
    "%d/%m/%Y %H:%M": True,
    "%m/%d/%y %I:%M %p": False,
    "%Y/%m/%d %H:%M:%S.000": True,
    "%d %b %Y %H:%M": True,
    "%a, %B %d, %Y %H:%M": True,
    "%Y%m%d%H%M": True,
    "%Y%m%d:%H%M": True,
}


def table(write, header, *rows):
    return write("l.csv", "\n".join([header, *rows]))


@quick
@given(st.integers(0, 50_000_000))
def test_every_spelling_gives_the_same_time(minutes):
    time = datetime(1970, 1, 1) + timedelta(minutes=minutes)
    for spelling, day_first in SPELLINGS.items():
        assert stamps.parse([time.strftime(spelling).lower()], day_first).wall_s == minutes * 60
    assert stamps.parse([f"{minutes / 1440 + 25569:.5f}"], True).wall_s == minutes * 60


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("time,x", "2024-06-13T08:00Z", "2024-06-13T11:00:00+02:00"),
        ("time,x", "13.6.24 10:00 MESZ", "13.6.24 06:00 UTC-3"),
        ("time (UTC),x", "6/13/2024 8:00 AM", "6/13/2024 9:00 AM"),
        ("time,x", "1718265600", "1718269200"),
        ("Datum,Uhrzeit,x", "13.06.2024,10:00", "13.06.2024,11:00"),
        ("Date,From,To,x", "13/06/2024,10:00,10:59:59", "13/06/2024,11:00,11:59:59"),
        ("Date,End time,x", "2024-06-13,11:00", "2024-06-13,12:00"),
        ("When,x", "2024-06-13 10:00 - 11:00", "2024-06-13 11:00 - 12:00"),
        ("Year,Month,Day,Hour,x", "2024,6,13,10", "2024,6,13,11"),
    ],
)
def test_ways_to_tell_the_time(write, header, first, second):
    reading = load(table(write, header, f"{first},1", f"{second},2"))
    assert span(reading) == ["2024-06-13 08:00", "2024-06-13 10:00"]
    assert reading.values.tolist() == [[1], [2]]


def test_the_end_of_a_range_is_not_taken_for_an_offset(write):
    rows = (f"2024-06-01 0{h}:00-0{h + 1}:00,1" for h in range(4))
    assert span(load(table(write, "time,x", *rows), "UTC")) == [
        "2024-06-01 00:00",
        "2024-06-01 04:00",
    ]


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        (
            "01/06/2024 10:00",
            "02/06/2024 10:00",
            "line 2: .* day or month first.* day_first = true",
        ),
        ("24-06-01 10:00", "24-06-01 11:00", "day or month first"),
        ("2024-06-01 10:00", "2024-06-31 10:00", "line 3: .* is not a time"),
        ("2024-06-01 10:00", "2024-06-01 10:00", "line 3: time .* appears twice"),
        (
            "2024-03-31 02:30",
            "2024-03-31 03:30",
            "line 2: .* not exist in Europe/Vienna.* timezone",
        ),
        ("23:00", "24:00", "line 3: time '24:00' is no time"),
    ],
)
def test_unclear_times_are_refused(write, first, second, message):
    with pytest.raises(InputError, match=message):
        load(table(write, "time,x", f"{first},1", f"{second},1"))


def test_keys_settle_the_order_the_zone_and_the_stamp(write):
    path = table(write, "time,x", "01/06/2024 12:00,1", "01/06/2024 24:00,1")
    assert span(load(path, "UTC", day_first=False))[0] == "2024-01-06 12:00"
    assert "as ends do" in warned(load(path, day_first=True))
    ends = load(path, day_first=True, timezone="UTC+1", stamp="end")
    assert span(ends) == ["2024-05-31 23:00", "2024-06-01 23:00"]


@quick
@given(
    st.sampled_from(
        [(VIENNA, "2024-10-27"), (VIENNA, "2024-03-31"), ("America/Santiago", "2024-09-08")]
    ),
    st.sampled_from([15, 30, 60]),
    st.sampled_from(["start", "end", "old clock's end", "both", "both on the old clock"]),
    st.sampled_from([1, -1]),
)
def test_local_stamps_across_a_change_of_the_clocks(write, change, minutes, kind, order):
    zone, day = change
    edges = pd.date_range(day, periods=720 // minutes, freq=f"{minutes}min", tz="UTC")
    edges = (edges - pd.Timedelta(hours=4)).tz_convert(zone)
    start, end = edges[:-1].tz_localize(None), edges[1:].tz_localize(None)
    old_end = start + pd.Timedelta(minutes=minutes)
    columns = {
        "start": {"time": start},
        "end": {"end": end},
        "old clock's end": {"end": old_end},
        "both": {"start": start, "end": end},
        "both on the old clock": {"start": start, "end": old_end},
    }[kind]
    frame = pd.DataFrame(columns | {"x": np.arange(len(start))})[::order]
    reading = load(write("l.csv", frame.to_csv(index=False)), zone)
    assert reading.edges_s.tolist() == edges.as_unit("s").asi8.tolist()
    assert reading.values.ravel().tolist() == list(range(len(start)))


def test_a_row_missing_from_the_first_autumn_hour(write):
    rows = (f"2024-10-27 {t},{i}" for i, t in enumerate(["01:30", "02:30", "02:00", "02:30"]))
    values = load(table(write, "time,x", *rows)).values.ravel()
    np.testing.assert_array_equal(values, [0, np.nan, 1, 2, 3])


def test_missing_rows_and_empty_cells_are_gaps(write):
    rows = (f"2024-06-01 {h}:00,{v}" for h, v in [(10, 1), (11, ""), (12, 3), (15, 4)])
    times = pd.date_range("2024-06-01 10:00", periods=6, freq="h", tz="UTC")
    means = load(table(write, "time,x", *rows), "UTC").means(times, 3600)
    np.testing.assert_array_equal(means.ravel(), [1, np.nan, 3, np.nan, np.nan, 4])


def test_daily_energy_covers_a_day_of_25_hours(write):
    reading = load(table(write, "time,kWh", *(f"2024-10-{day},600" for day in range(26, 30))))
    assert (reading.values.ravel() * 1e3).tolist() == pytest.approx([25, 24, 25, 25])
    assert kwh(reading) == pytest.approx(2400)


def test_an_instant_does_not_reach_back_into_the_day_before(write):
    rows = ("2024-06-01 22:00,1", "2024-06-01 23:00,2", "2024-06-02 00:00,3")
    times = pd.date_range("2024-06-01 22:00", periods=5, freq="30min", tz=VIENNA)
    means = load(table(write, "time,x", *rows), stamp="instant").means(times, 1800)
    assert means.ravel().tolist() == [1, 2, 2, 2, 3]
