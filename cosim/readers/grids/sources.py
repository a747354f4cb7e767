"""Turns `grid.source` into a pandapower net of our own."""

from pathlib import Path

import pandapower as pp

from cosim.builtin import FEEDERS, is_simbench_code
from cosim.errors import InputError, closest

from .builtin_feeders import builtin_feeder
from .matpower import read_matpower
from .pandapower_excel import read_pandapower_excel
from .pandapower_json import read_pandapower_json, storable_copy
from .simbench_grids import simbench_grid

_READERS = {".json": read_pandapower_json, ".xlsx": read_pandapower_excel, ".m": read_matpower}


def read_grid(
    source: str | pp.pandapowerNet, warnings: list[str] | None = None
) -> pp.pandapowerNet:
    """A net that is passed in is copied, and never changed."""
    warnings = [] if warnings is None else warnings
    if isinstance(source, pp.pandapowerNet):
        return storable_copy(source, "the net", warnings)
    if not isinstance(source, str):
        raise InputError(f"a {type(source).__name__} is no grid. Give a pandapower net.")
    if source in FEEDERS:
        return builtin_feeder(source)
    if is_simbench_code(source):
        return simbench_grid(source)
    path = Path(source)
    if (read := _READERS.get(path.suffix.lower())) is None:
        raise InputError(
            f"'{path.name}' is neither a built-in feeder nor a grid file. {_cure(path)}"
        )
    return read(path, warnings)


def _cure(path: Path) -> str:
    if path.suffix.lower() in (".p", ".pkl", ".pickle"):
        return "Opening a pickle can run any code. Save the grid with pandapower.to_json."
    if not path.suffix and (match := closest(path.name, FEEDERS)):
        return f"Did you mean '{match}'?"
    return (
        "Give a pandapower .json or .xlsx, a MATPOWER .m, a SimBench code, or one of "
        f"{', '.join(FEEDERS)}."
    )
