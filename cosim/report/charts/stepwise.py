"""One run, step by step: voltage, forecast and other injections."""

import math

import numpy as np
import pandas as pd

from cosim.report.runs import NothingToShowError, settings, table
from cosim.results.reader import Results

from .style import (
    BLUE,
    FAINT,
    INK,
    ORANGE,
    PALETTE,
    SKY,
    WIDTH_PX,
    Chart,
    Spec,
    data,
    keyed,
    layer,
    number,
    text,
)

MAX_POINTS = 3100
"""A month of 15-minute steps is drawn in full."""
_BAND = "#bfdcef"
_ROOMY = {"padding": 4, "nice": False}
"""Zooming clips a chart at its edges, where a constant series would lie."""


def voltage(run: Results, days: int | None = None) -> Chart:
    steps = _first_days(table(run, "steps", "time", "v_min_pu", "v_max_pu"), days)
    if steps["v_max_pu"].isna().all():
        raise NothingToShowError("The power flow failed in every step.")
    highs = {"high": steps["v_max_pu"], "failed": steps["v_max_pu"].isna()}
    highs["first"] = steps.get("first_round_v_max_pu", highs["high"] * np.nan)
    rows, note = _envelope(steps["time"], {"low": steps["v_min_pu"]}, highs)
    keys = settings(run)
    limits_pu = [keys[key] for key in ("grid.v_min_pu", "grid.v_max_pu") if key in keys]
    colours = {"All buses": SKY, "Highest before settling": ORANGE, "Limits": INK}
    if has_failed := highs["failed"].any():
        colours["Failed step"] = FAINT

    def y(field: str) -> Spec:
        return number(field, "Voltage (p.u.)", scale={"zero": False, "padding": 12, "nice": False})

    def colour(name: str) -> Spec:
        return keyed(name, colours)

    thin = {"strokeWidth": 0.8}
    series = [
        layer(
            "area",
            {"opacity": 1},
            y=y("high"),
            y2={"field": "peak"},
            color=colour("Highest before settling"),
        )
        | {
            "transform": [{"calculate": "datum.high && max(datum.first, datum.high)", "as": "peak"}]
        },
        layer(
            "area", {"opacity": 0.5}, y=y("low"), y2={"field": "high"}, color=colour("All buses")
        ),
        layer("line", thin | {"color": BLUE}, y=y("low")),
        layer("line", thin | {"color": BLUE}, y=y("high")),
    ]
    if has_failed:
        series.append(
            layer("rule", {"strokeWidth": 2}, "datum.failed", color=colour("Failed step"))
        )
    titles = {"high": "Highest", "low": "Lowest", "first": "Highest before settling"}
    panel = _panel(run, rows, series, {k: f"{t} (p.u.)" for k, t in titles.items()}, "zoom", 260)
    limits = layer("rule", {"strokeDash": [6, 4]}, y=y("limit"), color=colour("Limits"))
    size = {key: panel.pop(key) for key in ("width", "height")}
    aid = "The band spans the lowest to the highest bus, and should stay between the dashed limits."
    return Chart(aid, size | {"layer": [panel, data(limit=limits_pu) | limits]}, note)


def forecast(run: Results, days: int | None = None) -> Chart:
    bands = [f"forecast_{name}_{end}_mw" for name in ("pv", "load") for end in ("low", "high")]
    steps = _first_days(table(run, "steps", "time", "available_mw", "demand_mw", *bands), days)
    colours, panels = {"Day-ahead forecast": _BAND, "Outcome": INK}, []
    for name, column, heading in (
        ("pv", "available_mw", "Available PV"),
        ("load", "demand_mw", "Load"),
    ):
        lows = {"low": steps[f"forecast_{name}_low_mw"], "least": steps[column]}
        highs = {"high": steps[f"forecast_{name}_high_mw"], "most": steps[column]}
        rows, note = _envelope(steps["time"], lows, highs)
        title, (band, outcome) = f"{heading} (MW)", (keyed(key, colours) for key in colours)
        ends = _ends(rows, "Outcome")
        series = [
            layer("area", {"opacity": 1}, y=number("low", title), y2={"field": "high"}, color=band),
            *(
                layer("line", {"strokeWidth": 1}, y=number(end, title, scale=_ROOMY), color=outcome)
                for end in ends
            ),
        ]
        tips = ends | {"low": "Forecast from (MW)", "high": "Forecast to (MW)"}
        if rows["low"].isna().all():
            series, tips = series[1:], ends
        panels.append(_panel(run, rows, series, tips, f"zoom_{name}", 170))
    aid = "Where the line leaves the band, the day was planned for other conditions than it met."
    if steps[bands].isna().all(axis=None):
        aid = "This run had no forecast, so only the outcome is drawn."
    return Chart(aid, {"vconcat": panels}, note)


def injections(run: Results) -> Chart | None:
    """None for the usual run, which has only loads and plants."""
    try:
        found = table(run, "injections", "time", "source", "p_mw", "q_mvar")
    except NothingToShowError:
        return None
    if found.empty:
        return None
    times = table(run, "steps", "time")["time"]
    sources = found["source"].astype(str)
    names = sources.unique().tolist()
    if len(names) > len(PALETTE):
        sources, names = pd.Series("All sources", found.index), ["All sources"]
    colour = text("source", scale={"domain": names, "range": PALETTE})
    panels = []
    for column, title in (("p_mw", "Active power (MW)"), ("q_mvar", "Reactive power (Mvar)")):
        if column == "q_mvar" and not found[column].any():
            continue
        sums = found[column].groupby([found["time"], sources]).sum().unstack(fill_value=0)
        sums, parts = sums.reindex(times, fill_value=0).reset_index(drop=True), []
        for name in names:
            rows, note = _envelope(times, {"least": sums[name]}, {"most": sums[name]})
            parts.append(rows.assign(source=name))
        rows = pd.concat(parts)
        style, tip = {"strokeWidth": 1.2}, [text("source", "Source")]
        series = [
            layer("line", style, y=number(end, title, scale=_ROOMY), color=colour, tooltip=tip)
            for end in _ends(rows, title)
        ]
        panels.append(_panel(run, rows, series, {}, f"zoom_{column}", 170))
    aid = "What sources other than the plants fed into the grid. Below zero, they drew from it."
    return Chart(aid, {"vconcat": panels}, note)


def _first_days(steps: pd.DataFrame, days: int | None) -> pd.DataFrame:
    if days is None:
        return steps
    dates = steps["time"].dt.tz_localize(None).dt.normalize()
    return steps[(dates - dates.iloc[0]).dt.days < days]


def _envelope(
    times: pd.Series, lows: dict[str, pd.Series], highs: dict[str, pd.Series]
) -> tuple[pd.DataFrame, str]:
    """The extremes of each period, so that thinning hides no peak, and a note if it thinned.

    Times are those of the local clock, passed off as UTC so that no browser shifts them. The hour
    that repeats in autumn thus falls together with its first pass.
    """
    clock, note = times.dt.tz_localize(None), ""
    if len(clock) > MAX_POINTS:
        hours = (clock.iloc[-1] - clock.iloc[0]) / pd.Timedelta(hours=1)
        period_h = 1 if hours <= MAX_POINTS else 24 * math.ceil(hours / 24 / MAX_POINTS)
        period = pd.Timedelta(hours=period_h)
        clock = clock.iloc[0] + (clock - clock.iloc[0]) // period * period
        name = {1: "hour", 24: "day"}.get(period_h, f"{period_h // 24} days")
        note = f"Drawn as the lowest and highest value of each {name}."
    time_ms = clock.to_numpy("datetime64[ms]").astype(np.int64)
    low, high = (pd.DataFrame(ends).groupby(time_ms) for ends in (lows, highs))
    return low.min().join(high.max()).reset_index(names="time"), note


def _ends(rows: pd.DataFrame, name: str) -> dict[str, str]:
    """The columns to draw of a series, with their titles: two where periods hold several steps."""
    if rows["least"].equals(rows["most"]):
        del rows["least"]
        return {"most": f"{name} (MW)"}
    return {"most": f"{name}, highest (MW)", "least": f"{name}, lowest (MW)"}


def _panel(
    run: Results,
    rows: pd.DataFrame,
    series: list[Spec],
    tips: dict[str, str],
    zoom_name: str,
    height_px: int,
) -> Spec:
    pattern = "utchours(datum.value) || utcminutes(datum.value) ? '%H:%M' : '%-d %b'"
    x = {
        "field": "time",
        "type": "temporal",
        "title": f"Time ({settings(run).get('time.timezone', 'local')})",
        "scale": {"type": "utc"},
        "axis": {"labelExpr": f"utcFormat(datum.value, {pattern})", "tickCount": 10},
    }
    # The plain wheel is left to scroll the page.
    select = {"type": "interval", "encodings": ["x"], "zoom": "wheel![event.shiftKey]"}
    layers = [series[0] | {"params": [{"name": zoom_name, "select": select, "bind": "scales"}]}]
    layers += series[1:]
    if tips:
        tooltip = [text("clock", "Time"), *(text(key, title) for key, title in tips.items())]
        style = {"opacity": 0, "strokeWidth": max(1, WIDTH_PX / len(rows)), "aria": False}
        clock = {"calculate": "utcFormat(datum.time, '%Y-%m-%d %H:%M')", "as": "clock"}
        layers.append(layer("rule", style, tooltip=tooltip) | {"transform": [clock]})
    size = {"width": WIDTH_PX, "height": height_px}
    return data(**dict(rows.items())) | size | {"encoding": {"x": x}, "layer": layers}
