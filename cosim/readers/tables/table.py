"""The rows under a header, and messages that name a cell's place."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cosim.arrays import Floats, Ints, Mask
from cosim.errors import InputError, some_of, suggestion

from ..source import Source, setting
from ..text import fold
from .numbers import NUMBER_LIKE, Notation, is_missing, matches, plain
from .sheet import Sheet


@dataclass(frozen=True)
class Table:
    """Cells as trimmed text, under column names in lower case."""

    sheet: Sheet
    columns: dict[str, pa.Array]
    lines: Ints

    @classmethod
    def under(cls, sheet: Sheet, header: Sequence[str], header_row: int, rows: Ints) -> Self:
        """`header` names the sheet's columns. Those without a name are left out."""
        error = sheet.source.error
        counts = Counter(filter(None, header))
        if repeated := [name for name, count in counts.items() if count > 1]:
            line = sheet.lines[header_row]
            raise error(f"column {some_of(repeated)} appears twice. Keep one.", line)
        if not len(rows):
            raise error("there are no rows under the header. Add the data.")
        width = max(j for j, name in enumerate(header) if name) + 1
        # In text, a row of another length has its cells under the wrong names.
        if sheet.delimiter:
            ragged = sheet.widths[rows] < width
            for column in sheet.columns[width:]:
                ragged |= pc.binary_length(column).to_numpy()[rows] > 0
            if ragged.any():
                row = rows[ragged.argmax()]
                raise error(
                    f"{sheet.widths[row]} cells under a header of {width}. Give every row one "
                    f"cell per column, separated by {sheet.delimiter!r}.",
                    sheet.lines[row],
                )
        named = zip(header, sheet.columns, strict=False)
        return cls(sheet, {name: c.take(rows) for name, c in named if name}, sheet.lines[rows])

    @property
    def source(self) -> Source:
        return self.sheet.source

    def text(self, name: str) -> list[str]:
        """With ordinary spaces, and each accent as part of its letter."""
        cells = pc.replace_substring(self.columns[name], "\N{NO-BREAK SPACE}", " ").to_pylist()
        return [unicodedata.normalize("NFC", cell) for cell in cells]

    def named(self, name: str) -> str:
        """The column that the scenario calls `name`."""
        if (folded := fold(name)) not in self.columns:
            cure = suggestion(name, self.columns)
            raise self.source.error(f"there is no column '{name}'. {cure}")
        return folded

    def has_numbers(self, name: str) -> bool:
        cells = self.columns[name]
        return any(matches(plain(part), NUMBER_LIKE).any() for part in (cells[:1], cells))

    def numbers(self, name: str) -> Floats:
        """A column's values. An empty cell is NaN."""
        cells = self.columns[name]
        values = self._notation.parse(cells)
        if (bad := np.isnan(values)).any():
            bad &= ~is_missing(cells)
            readable = [~np.isnan(Notation(mark, grouped=True).parse(cells)) for mark in ".,"]
            self.refuse(
                name,
                bad & ~np.any(readable, axis=0),
                "is not a number. Write it without units, or leave the cell empty.",
            )
            cure = setting('decimal = "."')
            self.refuse(
                name,
                bad,
                "may hold a decimal comma or a thousands separator. Use one decimal mark "
                f'throughout, and name it: {cure} or ",".',
            )
        return values

    def refuse(self, name: str, bad: Mask, reason: str) -> None:
        """Raise for the first bad cell of a column, and count the others."""
        rows = np.flatnonzero(bad)
        if rows.size:
            # These have no lines to point at.
            word = {"JSON": "record", "Parquet": "row"}.get(self.sheet.form, "line")
            line, *others = dict.fromkeys(self.lines[rows].tolist())
            also = f" Likewise on {word} {some_of(others)}." if others else ""
            cell = self.columns[name][rows[0]].as_py()[:80]
            raise InputError(f"{self.source.path}, {word} {line}: {name} '{cell}' {reason}{also}")

    @cached_property
    def _notation(self) -> Notation:
        if decimal := self.source.layout.decimal:
            if decimal == "," and not self.sheet.delimiter:
                raise self.source.error(
                    'decimal = "," is for text files, since here it would misread true numbers. '
                    "Remove it, and store the values as numbers."
                )
            return Notation(decimal, grouped=True)
        return Notation.of(list(self.columns.values()), self.sheet.delimiter)
