"""CSV that a spreadsheet can open safely, and that reads back as it was written."""

import re
from collections.abc import Collection
from pathlib import Path

import pandas as pd

# A spreadsheet runs a cell that opens so. An apostrophe before it keeps it text.
_FORMULA = re.compile(r"^(?='*\s*[=+\-@]|'*[\t\r])")
_GUARD = re.compile(r"^'(?='*\s*[=+\-@]|'*[\t\r])")


def to_csv(table: pd.DataFrame, header: bool = True) -> str:
    def guarded(cell: object) -> object:
        return _FORMULA.sub("'", cell) if isinstance(cell, str) else cell

    text = table.select_dtypes(exclude=["number", "bool", "datetime"])
    safe = table.assign(**{name: text[name].astype(object).map(guarded) for name in text})
    return safe.rename(columns=guarded).to_csv(index=False, header=header, lineterminator="\n")


def read_csv(path: Path, text_columns: Collection[str]) -> pd.DataFrame:
    """Text stays text: a plant may be called 007 or NA."""
    converters = dict.fromkeys(text_columns, lambda cell: _GUARD.sub("", cell))
    return pd.read_csv(path, converters=converters, float_precision="round_trip")
