"""Numbers as people write them: with a decimal point or comma, and with digits in groups."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cosim.arrays import Floats, Mask

_MISSING = r"|-|--|na|n/a|#n/a|#nv|nan|null|none"
_EXPONENT = r"(e[+-]?\d{1,3})?"
_FIRST_GROUP = r"[+-]?[1-9]\d{0,2}"
NUMBER_LIKE = rf"[+-]?[.,]?\d[\d.,' ]*{_EXPONENT}"
"""Any number, whichever its decimal mark."""


def matches(cells: pa.Array, pattern: str) -> Mask:
    found = pc.match_substring_regex(cells, f"^(?:{pattern})$", ignore_case=True)
    return found.to_numpy(zero_copy_only=False)


def is_missing(cells: pa.Array) -> Mask:
    return matches(cells, _MISSING)


def plain(cells: pa.Array) -> pa.Array:
    """With ASCII in place of typographic minus signs, spaces and digits."""
    if pc.all(pc.string_is_ascii(cells)).as_py():
        return cells
    cells = pc.replace_substring(pc.utf8_normalize(cells, "NFKC"), "\N{MINUS SIGN}", "-")
    return pc.replace_substring(cells, "\N{RIGHT SINGLE QUOTATION MARK}", "'")


@dataclass(frozen=True)
class Notation:
    decimal: str
    """The decimal mark. Empty where the file does not show it."""
    grouped: bool = False
    """Whether the other mark is known to separate thousands."""

    @classmethod
    def of(cls, columns: Sequence[pa.Array], delimiter: str) -> Self:
        """What the cells prove. 1,234 proves nothing, whereas 0,234 and 1,23 do."""

        def occurs(mark: str, pattern: str, unless: str = "") -> bool:
            marked = (plain(c.filter(pc.match_substring(c, mark))) for c in columns)
            return any((matches(c, pattern) & ~matches(c, unless)).any() for c in marked)

        def proven(mark: str) -> bool:
            number = rf"[+-]?[\d' ]*[{mark}]\d*{_EXPONENT}"
            return occurs(mark, number, unless=rf"{_FIRST_GROUP}[{mark}]\d{{3}}|[{mark}]")

        for mark, other in (",.", ".,"):
            if occurs(",", rf"{_FIRST_GROUP}([{other}]\d{{3}})+[{mark}]\d+"):
                return cls(mark, grouped=True)
        for mark in ".,":
            if proven(mark):
                return cls(mark)
        if delimiter == ";":  # Spreadsheets use it where the comma is the decimal mark.
            return cls("" if occurs(".", NUMBER_LIKE) else ",")
        return cls(".")

    def parse(self, cells: pa.Array) -> Floats:
        """NaN for each cell that is no number in this notation."""
        mark = self.decimal
        fraction = rf"([{mark}]\d*)?" if mark else ""
        number = rf"[+-]?(\d+{fraction}" + (rf"|[{mark}]\d+)" if mark else ")") + _EXPONENT
        valid = matches(cells, number)
        if not valid.all():
            cells = plain(cells)
            between = "[ '" + ({".": ",", ",": "."}[mark] if self.grouped else "") + "]"
            valid = matches(cells, rf"{number}|{_FIRST_GROUP}({between}\d{{3}})+{fraction}")
            cells = pc.if_else(valid, pc.replace_substring_regex(cells, between, ""), "nan")
        values = pc.replace_substring(cells, ",", ".").cast(pa.float64()).to_numpy()
        return np.where(np.isfinite(values), values, np.nan)
