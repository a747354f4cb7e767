"""What the map needs from grid.json. `Results.net` would take longer than all the rest."""

import json
from dataclasses import dataclass
from typing import Any

from cosim.results.folder import GRID
from cosim.results.reader import Results

from .runs import NothingToShowError


@dataclass(frozen=True)
class GridFile:
    geo: dict[int, Any]
    """By bus in service: a GeoJSON point as text, or None."""
    sources: set[int]
    couplers: list[tuple[int, int]]
    """The buses of each closed bus-bus switch. branches.csv does not list these."""


def read_grid_file(run: Results) -> GridFile:
    def rows(name: str) -> dict[int, dict[str, Any]]:
        if name not in net:
            return {}
        split = json.loads(net[name]["_object"])
        named = (dict(zip(split["columns"], row, strict=True)) for row in split["data"])
        return dict(zip(split["index"], named, strict=True))

    try:
        net = json.loads((run.path / GRID).read_bytes())["_object"]
        geo = {bus: row.get("geo") for bus, row in rows("bus").items() if row["in_service"]}
        slacks = [*rows("ext_grid").values(), *(g for g in rows("gen").values() if g["slack"])]
        closed = (s for s in rows("switch").values() if s["et"] == "b" and s["closed"])
        pairs = ((int(switch["bus"]), int(switch["element"])) for switch in closed)
        return GridFile(
            geo,
            {slack["bus"] for slack in slacks if slack["in_service"]},
            [(a, b) for a, b in pairs if a in geo and b in geo],
        )
    except (OSError, ValueError, KeyError, TypeError):
        raise NothingToShowError(f"{GRID} is missing or damaged.") from None
