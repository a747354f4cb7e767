"""Rebuild the weather and load files of data/ from their source packages.

pip install --no-deps sunpeek-exampledata==0.2.1 simbench==1.6.3
python -m cosim.scenarios.tools.convert_series
"""

import pandas as pd

from .sources import DATA, packaged_file

ZONE = "Europe/Vienna"
# The longest summer stretch in which the Graz station misses no minute.
FIRST, LAST = "2017-08-03 01:00", "2017-10-17 23:45"
PEAK_LOAD_PU = 0.85


def graz_weather() -> pd.DataFrame:
    """Quarter-hour means of the one-minute measurements, in W/m² and °C."""
    source = packaged_file(
        "sunpeek-exampledata",
        "sunpeek_exampledata/FHW/FHW__array_ArcS__2017-01-01__2017-12-31__1m__UTC.csv",
    )
    columns = ["timestamps_UTC", "rd_ghi", "te_amb"]
    minutes = pd.read_csv(source, sep=";", usecols=columns, index_col=0, parse_dates=True)
    means = minutes.tz_localize("UTC").tz_convert(ZONE).resample("15min").mean().loc[FIRST:LAST]
    # The pyranometer reads a few W/m² below zero at night.
    weather = {"ghi": means["rd_ghi"].clip(lower=0), "temp_air": means["te_amb"] - 273.15}
    return pd.DataFrame(weather).round(1)


def simbench_load() -> pd.DataFrame:
    """The semi-urban MV profile of 2016, moved by 52 weeks so that weekdays match 2017."""
    source = packaged_file(
        "simbench", "simbench/networks/1-complete_data-mixed-all-0-sw/LoadProfile.csv"
    )
    year = pd.read_csv(source, sep=";", usecols=["time", "mv_semiurb_pload"], index_col=0)
    year.index = pd.to_datetime(year.index, format="%d.%m.%Y %H:%M") + pd.Timedelta(weeks=52)
    load = year.set_axis(["load"], axis=1) * PEAK_LOAD_PU / year.to_numpy().max()
    return load[(load.index >= FIRST) & (load.index <= LAST)].tz_localize(ZONE).round(4)


def save(table: pd.DataFrame, name: str) -> None:
    stamps = [time.isoformat(timespec="minutes") for time in table.index]
    table.set_axis(stamps).to_csv(DATA / name, index_label="time", lineterminator="\n")


if __name__ == "__main__":
    save(graz_weather(), "graz_weather.csv")
    save(simbench_load(), "simbench_load.csv")
