"""Lays a typical year on the calendar."""

import calendar

import numpy as np
import pandas as pd

from cosim.errors import InputError

from .profile import DAY_S, Profile


def on_years(profile: Profile, offset_s: int, years: range) -> Profile:
    """Every row on its month, day and time in each of `years`, whichever year it came from.

    Dates are those of a clock `offset_s` ahead of UTC. 29 February repeats the 28th if need be.
    """
    kept = ~np.isnan(profile.values).all(axis=1)
    start_s, end_s = profile.edges_s[:-1][kept], profile.edges_s[1:][kept]
    values = profile.values[kept]
    day_s = ((start_s + end_s) // 2 + offset_s) // DAY_S * DAY_S
    dates = pd.DatetimeIndex(day_s.astype("datetime64[s]"))
    month, day = dates.month.to_numpy(), dates.day.to_numpy()
    if dates.year.to_series().groupby(month * 100 + day).nunique().max() > 1:
        raise InputError("a typical year has each date once. Keep one year, or drop typical_year.")
    leap_day, eve = ((month == 2) & (day == number) for number in (29, 28))

    rows, shifts_s = [], []
    for year in years:
        months = np.datetime64(f"{year}-01") + (month - 1).astype("timedelta64[M]")
        shift_s = months.astype("datetime64[s]").astype(np.int64) + (day - 1) * DAY_S - day_s
        rows.append(np.flatnonzero(~leap_day | calendar.isleap(year)))
        shifts_s.append(shift_s[rows[-1]])
        if calendar.isleap(year) and not leap_day.any():
            rows.append(np.flatnonzero(eve))
            shifts_s.append(shift_s[eve] + DAY_S)
    row, shift_s = np.concatenate(rows), np.concatenate(shifts_s)
    if not len(row):
        raise InputError("this typical year has no values. Add them.")
    start_s, order = np.unique(start_s[row] + shift_s, return_index=True)
    end_s = (end_s[row] + shift_s)[order]
    # Where months of different years meet, one may have been cut at another midnight.
    end_s[:-1] = np.minimum(end_s[:-1], start_s[1:])
    return Profile.from_intervals(profile.columns, start_s, end_s, values[row[order]])
