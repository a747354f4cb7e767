"""One run, day by day: fairness, switch states and the plants' curtailment."""

import math
from itertools import groupby

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.report.runs import NothingToShowError, table
from cosim.report.shares import plant_shares
from cosim.results.reader import Results

from .style import (
    BLUE,
    HALF_WIDTH_PX,
    MUTED,
    ORANGE,
    PALE,
    WIDTH_PX,
    Chart,
    Spec,
    curtailment_colour,
    data,
    day_axis,
    keyed,
    layer,
    number,
    share_ceiling,
    text,
)

JFI_TITLE, CURTAILED_TITLE = "Jain's index (1 = equal shares)", "Curtailed (% of available energy)"
_MAX_NAMED_ROWS, _MAX_CELLS, _MAX_BARS = 45, 8000, 20


def fairness(run: Results) -> Chart:
    columns = "jfi_day", "jfi_cumulative", "curtailed_day", "curtailed_cumulative"
    days = table(run, "days", *columns)
    values = {name: days[name].to_numpy(float) for name in columns}
    if np.isnan(values["curtailed_day"]).all():
        raise NothingToShowError("No PV energy was counted.")
    dates, colours = pd.DatetimeIndex(days["date"]), {"Per day": ORANGE, "Cumulative": BLUE}

    def panel(name: str, heading: str, pattern: str, y: Spec) -> Spec:
        today, so_far = (number(f"{name}_{span}") | y for span in ("day", "cumulative"))
        tooltip = [
            text("date", "Day"),
            number(f"{name}_day", "That day", format=pattern),
            number(f"{name}_cumulative", "Cumulative", format=pattern),
        ]
        dot = {"opacity": 1, "size": 45 if len(days) <= 62 else 12}
        per_day, cumulative = (keyed(key, colours) for key in colours)
        return {
            "title": heading,
            "width": HALF_WIDTH_PX,
            "height": 220,
            "encoding": {"x": day_axis("day", dates, 6)},
            "layer": [
                layer("circle", dot, y=today, color=per_day, tooltip=tooltip),
                layer("line", {"strokeWidth": 2.5}, y=so_far, color=cumulative),
                layer("circle", dot, f"datum.day == {len(days) - 1}", y=so_far, color=cumulative),
            ],
        }

    lowest = np.nan_to_num([values["jfi_day"], values["jfi_cumulative"]], nan=1).min()
    jfi: Spec = {"title": JFI_TITLE, "scale": {"domain": [min(0.95, lowest - 0.01), 1]}}
    jfi["scale"]["nice"] = True
    share: Spec = {"title": CURTAILED_TITLE, "axis": {"format": ".0%"}}
    share["scale"] = {"domain": [0, share_ceiling(values["curtailed_day"])]}
    panels = [panel("jfi", "Fairness", ".3f", jfi), panel("curtailed", "Curtailment", ".1%", share)]
    return Chart(
        "Dots are single days. The line counts all days so far, and ends at the run's result.",
        data(day=range(len(days)), date=dates.strftime("%Y-%m-%d"), **values) | {"hconcat": panels},
    )


def switches(run: Results) -> Chart:
    days = table(run, "days", "open_lines")
    branches = table(run, "branches", "branch", "name", "switchable", "normally_closed")
    lines = list(branches[branches["switchable"]].itertuples())
    if not lines:
        raise NothingToShowError("The feeder has no switchable line.")
    dates, opened = pd.DatetimeIndex(days["date"]), [set(on.split()) for on in days["open_lines"]]
    is_open = {line.branch: [line.branch in today for today in opened] for line in lines}
    aid = "A row is a switchable line. Where its colour changes, it was switched at midnight."
    caveat = ""
    if len(lines) > _MAX_NAMED_ROWS:
        moved = [line for line in lines if bool(line.normally_closed) in is_open[line.branch]]
        if not moved:
            raise NothingToShowError(f"All {len(lines)} switches stayed in their normal state.")
        caveat = (
            f"The {len(lines) - len(moved)} lines that stayed in their normal state are left out."
        )
        lines = moved

    stamps, spells = dates.strftime("%Y-%m-%d").tolist(), []
    # The normal state gets a column before the first day, so that day's switching shows too.
    unit, x = len(dates) / 30, day_axis("from", dates, 12)
    normal_column = {"from": -0.5 - 2.3 * unit, "to": -0.5 - 1.3 * unit}
    x["scale"]["domain"][0] = normal_column["from"]
    x["axis"]["values"].insert(0, -0.5 - 1.8 * unit)
    x["axis"]["labelExpr"] = f"datum.value < 0 ? 'Normal' : {x['axis']['labelExpr']}"
    for line in lines:
        normal = "Closed" if line.normally_closed else "Open"
        names = {"line": line.branch, "name": line.name}
        spells.append(names | {"state": normal, "days": "Normal state"} | normal_column)
        first = 0
        for state, spell in groupby(is_open[line.branch]):
            last = first + len(list(spell)) - 1
            spells.append(
                names
                | {"state": "Open" if state else "Closed"}
                | {"from": first - 0.5, "to": last + 0.5}
                | {"days": f"{stamps[first]} to {stamps[last]}"}
            )
            first = last + 1
    labels, row_px = [line.branch for line in lines], 18 if len(lines) <= _MAX_NAMED_ROWS else 11
    tooltip = [text(name, name.title()) for name in ("line", "name", "state", "days")]
    cells = layer(
        "rect",
        {},
        x=x,
        x2={"field": "to"},
        y=text("line", "Line", scale={"domain": labels, "paddingInner": 0.15})
        | {"axis": {"labelFontSize": min(12, row_px - 1)}},
        color=text("state", scale={"domain": ["Closed", "Open"], "range": [PALE, BLUE]}),
        tooltip=tooltip,
    )
    size = {"width": WIDTH_PX - 20, "height": row_px * len(lines)}
    return Chart(aid, cells | size | {"data": {"values": spells}}, caveat)


def plants(run: Results) -> Chart:
    shares = plant_shares(run)
    count, dates = len(shares.names), shares.dates
    period_days = math.ceil(len(dates) / max(1, min(_MAX_CELLS // count, 200)))
    first = np.arange(0, len(dates), period_days)
    last = np.minimum(first + period_days, len(dates)) - 1
    daily, cumulative = shares.by_period(period_days), shares.cumulative[last]
    stamps = dates.strftime("%Y-%m-%d").to_numpy(str)
    spans = stamps if period_days == 1 else stamps[first] + " to " + stamps[last]
    is_named = count <= _MAX_NAMED_ROWS
    colour = curtailment_colour("share", [0, share_ceiling(daily)])

    def panel(heading: str, values: Floats, has_axis: bool) -> Spec:
        # A row per plant, so that names and dates are not repeated for every cell.
        rows = data(plant=shares.names, bus=shares.buses, shares=values.T)
        rows["data"]["values"][0] |= {"spans": spans.tolist()}
        rows["transform"] += [
            {"calculate": "sequence(length(datum.shares))", "as": "periods"},
            {"flatten": ["shares", "spans", "periods"], "as": ["share", "span", "period"]},
            {"calculate": f"datum.period * {period_days} - 0.5", "as": "from"},
            {"calculate": f"min(datum.from + {period_days}, {len(dates) - 0.5})", "as": "to"},
        ]
        axis = {"labelLimit": 110, "labelOverlap": not is_named, "labelSeparation": 4}
        cells = layer(
            "rect",
            {"aria": False},
            x=day_axis("from", dates, 6),
            x2={"field": "to"},
            y=text("plant", "Plant", scale={"domain": shares.names})
            | {"axis": axis if has_axis else None},
            color=colour,
            tooltip=[
                text("plant", "Plant"),
                text("bus", "Bus"),
                text("span", "Day"),
                number("share", "Curtailed", format=".1%"),
            ],
        )
        size = {"width": HALF_WIDTH_PX + 15, "height": 16 * count if is_named else 520}
        return rows | cells | size | {"title": heading}

    heading = "Per day" if period_days == 1 else f"Per {period_days} days"
    return Chart(
        "A row is a plant. On the right, rows that even out in colour mean a shared burden.",
        {"hconcat": [panel(heading, daily, True), panel("Cumulative", cumulative, False)]},
    )


def burden(run: Results) -> Chart:
    shares = plant_shares(run)
    total, lost_mwh = np.nan_to_num(shares.cumulative[-1]), shares.curtailed_mwh.sum(axis=0)
    worst = [plant for plant in np.argsort(-total, kind="stable") if total[plant] >= 5e-4]
    if not worst:
        raise NothingToShowError("No plant lost as much as 0.05% of its energy.")
    worst = worst[:_MAX_BARS]
    names = [shares.names[plant] for plant in worst]
    labels = [f"{total[p]:.1%} · {lost_mwh[p]:,.2f} MWh · bus {shares.buses[p]}" for p in worst]
    aid = "The share and the energy that each plant lost over the run, worst first."
    caveat = ""
    if len(worst) < len(total):
        rest = np.delete(total, worst).max()
        caveat = f"The other {len(total) - len(worst)} lost at most {max(rest, 0.001):.1%} each."
    scale = {"domain": [0, total.max() * 1.25], "nice": False}
    spec = {
        "width": WIDTH_PX - 20,
        "height": 22 * len(worst),
        "encoding": {
            "x": number("share", "Curtailed (%)", scale=scale, stack=None)
            | {"axis": {"format": "~%", "tickCount": 6, "grid": True}},
            "y": text("plant", "Plant", scale={"domain": names, "paddingInner": 0.25})
            | {"axis": {"labelLimit": 110}},
        },
        "layer": [
            layer("bar", {"color": ORANGE, "cornerRadiusEnd": 2}, tooltip=[text("plant", "Plant")]),
            layer("text", {"align": "left", "dx": 6, "color": MUTED}, text=text("label")),
        ],
    }
    return Chart(aid, data(plant=names, share=total[worst], label=labels) | spec, caveat)
