"""Reads the tables of a MATPOWER case file, format version 2."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from cosim.errors import InputError, Problems, some_of

from ..text import read_text
from .matlab import Value, assignments
from .sizes import check_bus_count


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), first)}


_COLUMNS = {
    "bus": _numbered("BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV"),
    "gen": _numbered("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS"),
    "branch": _numbered("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS"),
}
PQ, PV, REF, NONE = 1, 2, 3, 4
"""The types of bus."""
_SCRIPTS = {
    "idx_bus": _numbered("PQ PV REF NONE")
    | _COLUMNS["bus"]
    | _numbered("ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN", 11),
    "idx_gen": _COLUMNS["gen"]
    | _numbered("PMAX PMIN", 9)
    | _numbered("MU_PMAX MU_PMIN MU_QMAX MU_QMIN", 22)
    | _numbered("PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF", 11),
    "idx_brch": _COLUMNS["branch"]
    | _numbered("PF QF PT QT MU_SF MU_ST", 14)
    | _numbered("ANGMIN ANGMAX", 12)
    | _numbered("MU_ANGMIN MU_ANGMAX", 20),
}
_UNUSED_COLUMNS = ("BUS_AREA", "QMAX", "QMIN", "MBASE", "RATE_B", "RATE_C")
_DESCRIPTIVE_FIELDS = ("version", "gencost", "areas", "bus_name", "gentype", "genfuel")
_UNSUPPORTED_FIELDS = {"dcline": "DC lines", "bus3p": "unbalanced three-phase buses"}


@dataclass(frozen=True)
class Case:
    """After the file's own unit conversions. Columns have MATPOWER's names; rows count from 1."""

    base_mva: float
    bus: pd.DataFrame
    gen: pd.DataFrame
    branch: pd.DataFrame
    unread_fields: list[str]


def read_case(path: Path) -> Case:
    text, problems = read_text(path), Problems()
    with problems.collect(str(path)):
        case = parse_case(text)
    problems.raise_if_any()
    return case


def parse_case(text: str) -> Case:
    fields: dict[str, Value] = {}
    for name, value in assignments(text, _SCRIPTS):
        fields[name.removeprefix("mpc.")] = value
        if name == "mpc.bus":
            check_bus_count(len(value))
    if missing := [f"mpc.{name}" for name in ("baseMVA", *_COLUMNS) if name not in fields]:
        raise InputError(
            f"not a MATPOWER case, as it lacks {some_of(missing)}. Write it with savecase."
        )
    for name, what in _UNSUPPORTED_FIELDS.items():
        if len(fields.get(name, "")):
            raise InputError(f"mpc.{name}: {what} are not supported. Remove them.")
    base_mva = fields.pop("baseMVA")
    if isinstance(base_mva, str) or base_mva.size != 1 or not 0 < base_mva.item() < np.inf:
        raise InputError("mpc.baseMVA is not one positive number. Correct it.")
    bus, gen, branch = (_table(name, fields.pop(name)) for name in _COLUMNS)
    _check_rows(bus, gen, branch)
    unread = [name for name in fields if name not in _DESCRIPTIVE_FIELDS]
    return Case(base_mva.item(), bus, gen, branch, unread)


def _table(name: str, matrix: Value) -> pd.DataFrame:
    columns = list(_COLUMNS[name])
    if isinstance(matrix, str) or matrix.shape[1] < len(columns):
        raise InputError(
            f"mpc.{name} needs at least one row, and the {len(columns)} columns from "
            f"{columns[0]} to {columns[-1]}. Add them."
        )
    table = pd.DataFrame(matrix[:, : len(columns)], np.arange(len(matrix)) + 1, columns)
    return table.drop(columns=list(_UNUSED_COLUMNS), errors="ignore")


def _check_rows(bus: pd.DataFrame, gen: pd.DataFrame, branch: pd.DataFrame) -> None:
    problems = Problems()

    def require(name: str, holds: pd.Series, problem: str) -> None:
        if not holds.all():
            rows = some_of(holds.index[~holds].tolist())
            problems.add(f"mpc.{name}, row {rows}: {problem}. Correct it.")

    for name, table in (("bus", bus), ("gen", gen), ("branch", branch)):
        for column, values in table.items():
            finite = values.notna() if column == "RATE_A" else np.isfinite(values)
            require(name, finite, f"{column} is not a finite number")
    problems.raise_if_any()
    number = bus.BUS_I
    require("bus", (number % 1 == 0) & number.between(0, 2**31), "BUS_I is not a bus number")
    require("bus", ~number.duplicated(), "an earlier row has this bus number")
    require("bus", bus.BUS_TYPE.isin([PQ, PV, REF, NONE]), "BUS_TYPE is not 1, 2, 3 or 4")
    require("bus", bus.BASE_KV >= 0, "BASE_KV is negative")
    require("gen", gen.GEN_BUS.isin(number), "its bus is not in mpc.bus")
    known = branch.F_BUS.isin(number) & branch.T_BUS.isin(number)
    require("branch", known, "one of its buses is not in mpc.bus")
    require("branch", branch.BR_STATUS.isin([0, 1]), "BR_STATUS is not 0 or 1")
    require("branch", (branch.TAP >= 0) & (branch.RATE_A >= 0), "TAP or RATE_A is negative")
    problems.raise_if_any()
