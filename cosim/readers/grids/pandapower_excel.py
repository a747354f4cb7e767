"""Reads a net saved by `pandapower.to_excel`, which people also edit by hand.

`from_excel` would decode some columns into Python objects, importing the modules that they name.
Here those columns never reach pandapower.
"""

import io
import json
import zipfile
from contextlib import suppress
from pathlib import Path

import pandapower as pp
import pandas as pd
from pandapower.io_utils import from_dict_of_dfs

from cosim.errors import InputError, Problems, some_of

from ..text import read_bytes, require_size
from .empty_net import empty_net
from .pandapower_json import CONTROLLERS_LEFT_OUT, OBJECT_TABLES, storable_copy

_DECODED_COLUMNS = ["object", "recycle", "q_max_characteristic", "q_min_characteristic", "geo"]
_STATES = ("in_service", "closed")
_TRUTH = {"true": True, "1": True, "1.0": True, "false": False, "0": False, "0.0": False}
_CURE = "Save the grid with pandapower.to_excel."


def read_pandapower_excel(path: Path, warnings: list[str]) -> pp.pandapowerNet:
    sheets, net, problems = _sheets(path), empty_net(), Problems()
    if not {"bus", "parameters"} <= sheets.keys():
        raise InputError(f"{path}: it lacks the sheet 'bus' or 'parameters' of a net. {_CURE}")
    if len(sheets.get("controller", ())):
        warnings.append(CONTROLLERS_LEFT_OUT)
    saved = {*net, "parameters", "dtypes", *sheets.get("dtypes", {}).get("element", ())}
    if added := [
        n for n in sheets if n not in saved and not n.endswith(("_std_types", "_profiles"))
    ]:
        warnings.append(
            f"{path.name}: the sheet {some_of(added)} is no part of a net, and is not used."
        )
    tables = {}
    for name, sheet in sheets.items():
        if name not in (*OBJECT_TABLES, *added):
            tables[name] = sheet.drop(columns=_DECODED_COLUMNS, errors="ignore")
            if isinstance(net.get(name), pd.DataFrame) and not name.startswith("res_"):
                with problems.collect(f"{path}, sheet {name}"):
                    tables[name] = _typed(tables[name], net[name].dtypes)
    problems.raise_if_any()
    try:
        from_dict_of_dfs(tables, net)
        for name in ("bus", "line"):
            net[name]["geo"] = (
                sheets[name]["geo"].map(_geo) if "geo" in sheets.get(name, ()) else None
            )
        pp.convert_format(net)
    except Exception as error:  # pandapower raises whatever a damaged table leads to.
        raise InputError(f"{path}: pandapower cannot open it ({error}). {_CURE}") from None
    return storable_copy(net, str(path), warnings)


def _sheets(path: Path) -> dict[str, pd.DataFrame]:
    content = io.BytesIO(read_bytes(path))
    try:
        with zipfile.ZipFile(content) as archive:
            require_size(path, sum(part.file_size for part in archive.infolist()), "unpacks to")
        sheets = pd.read_excel(content, sheet_name=None, index_col=0, engine="openpyxl")
    except InputError:
        raise
    except Exception as error:  # So does openpyxl.
        raise InputError(f"{path}: not an Excel workbook ({error}). {_CURE}") from None
    return {_plain(name): sheet.dropna(how="all") for name, sheet in sheets.items()}


def _plain(name: object) -> str:
    return "_".join(str(name).lower().split())


def _typed(sheet: pd.DataFrame, dtypes: pd.Series) -> pd.DataFrame:
    """Left to pandapower, an empty cell or the text FALSE would put an element in service."""
    problems = Problems()
    if not (pd.to_numeric(sheet.index.to_series(), errors="coerce") % 1 == 0).all():
        raise InputError(
            "a row has no whole number in the first column. Put the header in row 1, and below "
            "it only numbered elements."
        )
    sheet = sheet.set_axis(sheet.index.astype("int64"))
    sheet = sheet.rename(columns=lambda name: _plain(name) if _plain(name) in dtypes else name)
    if len(twice := sheet.columns[sheet.columns.duplicated()]):
        raise InputError(f"the column {twice[0]} is there twice. Delete one.")
    for column in sheet.columns.intersection(dtypes.index):
        cells = sheet[column]
        if column in _STATES:
            values, wanted = cells.astype(str).str.strip().str.lower().map(_TRUTH), "TRUE or FALSE"
            wrong = values.isna()
        elif dtypes[column].kind in "iu":
            values, wanted = pd.to_numeric(cells, errors="coerce"), "a whole number"
            wrong = cells.notna() & (values % 1 != 0)
        elif dtypes[column].kind == "f":
            values, wanted = pd.to_numeric(cells, errors="coerce"), "a number"
            wrong = cells.notna() & values.isna()
        else:
            continue
        if wrong.any():
            elements = some_of(cells.index[wrong].tolist())
            problems.add(f"{column} of element {elements} is not {wanted}. Correct the cell.")
        sheet[column] = values
    problems.raise_if_any()
    return sheet


def _geo(cell: object) -> str | None:
    """GeoJSON text, which the cell holds as a JSON string. Only maps use it."""
    with suppress(ValueError, RecursionError):
        if isinstance(text := json.loads(str(cell)), str):
            return text
    return None
