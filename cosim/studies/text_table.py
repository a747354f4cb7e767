"""Tables for a terminal."""

from collections.abc import Mapping

import pandas as pd

# Heading and format, for the columns that several studies print.
COLUMNS = {
    "jfi": ("Jain", ".3f"),
    "gini": ("Gini", ".3f"),
    "curtailed_share": ("Curtailed", ".1%"),
    "worst_curtailed_share": ("Worst off", ".1%"),
    "losses_mwh": ("Losses MWh", ".2f"),
    "switch_operations": ("Switchings", ".0f"),
    "v_max_pu": ("Peak p.u.", ".4f"),
    "violation_hours": ("Violation h", "g"),
}


def aligned(
    table: pd.DataFrame, columns: Mapping[str, tuple[str, str]], changes: pd.DataFrame | None = None
) -> str:
    """A column without a format is text, and lies to the left. `changes` go below, with signs."""
    blocks = []
    for name, (heading, spec) in columns.items():
        cells = [heading, *(_cell(value, spec) for value in table[name])]
        if changes is not None:
            signed = (_cell(value, spec and f"+z{spec}") for value in changes.get(name, ()))
            cells += ["", *(signed if name in changes else [""] * len(changes))]
        width = max(map(len, cells))
        blocks.append([cell.rjust(width) if spec else cell.ljust(width) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*blocks, strict=True))


def _cell(value: object, spec: str) -> str:
    if not spec:
        return str(value)
    return "-" if pd.isna(value) else format(value, spec)
