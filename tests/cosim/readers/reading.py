"""Shorthands for the readers' tests."""

import numpy as np
import pandas as pd
from hypothesis import HealthCheck, settings

from cosim.readers.layout import Layout
from cosim.readers.series.power import read_power
from cosim.readers.series.weather import read_weather
from cosim.readers.source import Source

VIENNA = "Europe/Vienna"
quick = settings(
    max_examples=30,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)


def source(path, **keys):
    return Source.of(Layout(file=str(path), **keys), [])


def weather(path, zone=VIENNA, **keys):
    return read_weather(source(path, **keys), zone, quantiles=True)


def load(path, zone=VIENNA, **keys):
    return read_power(source(path, **keys), zone, is_pv=False)


def pv(path, zone=VIENNA, **keys):
    return read_power(source(path, **keys), zone, is_pv=True, quantiles=True)


def totals(profile):
    """Each column's integral over hours."""
    return np.nansum(profile.values * np.diff(profile.edges_s)[:, None] / 3600, axis=0)


def kwh(profile):
    assert profile.in_mw
    return 1e3 * totals(profile).sum()


def span(profile):
    """In UTC."""
    return [f"{t:%Y-%m-%d %H:%M}" for t in pd.to_datetime(profile.edges_s[[0, -1]], unit="s")]


def warned(reading):
    return "\n".join(reading.source.warnings)
