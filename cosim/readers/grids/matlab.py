"""Works out the assignments of a MATLAB case file. Nothing in the file is executed.

It knows numbers, text, matrices, indexing, arithmetic and a few functions: what data files use
to convert their units. Any other statement is refused, since skipping it could change the data.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from cosim.arrays import Floats, Ints
from cosim.errors import InputError

Value = Floats | str
"""Numbers are always 2-D, as in MATLAB. Of a cell array only the source text is kept."""
Scripts = Mapping[str, Mapping[str, int]]
"""The constants that each known script defines, in the order in which it returns them."""

_TEXT = r"'[^'\n]*'|\"[^\"\n]*\""
_NAME = r"[A-Za-z]\w*(?:\.[A-Za-z]\w*)*"
_NUMBER = r"(?:[0-9]+(?:\.(?![*/^])[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_COMMENT = re.compile(rf"({_TEXT})|[%#].*|(\.\.\.).*")
_CONTINUED = "\0"
"""Stands for `...` and its line break: a space that still counts as a line."""
_NOT_PLAIN = re.compile(r"[^-+.0-9eE \t]")
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
_FUNCTIONS: dict[str, np.ufunc] = {
    **{name: getattr(np, name) for name in ("sqrt", "abs", "sin", "cos", "tan")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan")},
}
_OPERATORS: dict[str, np.ufunc] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
}


class _NotUnderstoodError(Exception):
    """Its text, if any, is the reason."""


def assignments(text: str, scripts: Scripts) -> Iterator[tuple[str, Value]]:
    """Each variable as it is assigned. The fields of the function's result go by `mpc.NAME`."""
    reader = _Reader(_without_comments(text), scripts)
    try:
        yield from reader.statements()
    except (_NotUnderstoodError, RecursionError) as error:
        line = 1 + sum(reader.code.count(end, 0, reader.at) for end in ("\n", _CONTINUED))
        shown = " ".join(text.split("\n")[line - 1].split())
        reason = str(error) if isinstance(error, _NotUnderstoodError) else ""
        raise InputError(
            f"line {line}: cannot read '{shown[:60]}'{reason and f' ({reason})'}. "
            "Correct it, or load the case in MATPOWER and write it out with savecase."
        ) from None


def _without_comments(text: str) -> str:
    lines, depth = [], 0
    for line in text.split("\n"):
        depth += line.strip() == "%{"
        code = "" if depth else line
        depth -= depth > 0 and line.strip() == "%}"
        if "%" in code or "#" in code or "..." in code:
            code = _COMMENT.sub(lambda found: found[1] or (_CONTINUED if found[2] else ""), code)
        lines.append(code if code.endswith(_CONTINUED) else code + "\n")
    return "".join(lines)[:-1]


@dataclass
class _Reader:
    """Recursive descent, with MATLAB's precedence."""

    code: str
    scripts: Scripts
    variables: dict[str, Value] = field(default_factory=dict)
    at: int = 0

    def statements(self) -> Iterator[tuple[str, Value]]:
        self._take(r"[\s;,\0]*")
        header = self._take(r"function[ \t]+\[?[ \t]*(\w+)[ \t]*\]?[ \t]*=[ \t]*\w+(?:\(\))?")
        result = header[1] if header else "mpc"
        while not self._take(r"[\s;,\0]*(?:(?:return|end|endfunction)\b[\s;]*)*\Z"):
            self._take(r"[\s;,\0]*")
            if name := self._statement():
                head, dot, rest = name.partition(".")
                if dot and head == result:
                    yield f"mpc.{rest}", self.variables[name]
            self._expect(r"(?=[;,\n]|\Z)")

    def _statement(self) -> str | None:
        """The name of what it assigns."""
        if outputs := self._take(r"\[([\w\s,~\0]*)\][ \t\0]*=[ \t\0]*(\w+)"):
            names, script = re.findall(r"\w+|~", outputs[1]), self.scripts.get(outputs[2], {})
            if len(names) > len(script):
                raise _NotUnderstoodError
            self.variables |= zip(names, map(_scalar, script.values()), strict=False)
            return None
        name = self._expect(_NAME)[0]
        if name == "define_constants":
            for script in self.scripts.values():
                self.variables |= {key: _scalar(value) for key, value in script.items()}
            return None
        if self._take(r"\("):
            matrix = self._matrix_named(name).copy()
            place = self._subscripts(matrix)
            self._expect("=")
            value = self._sum()
            if value.size != 1 and value.shape != matrix[place].shape:
                raise _NotUnderstoodError("the two sides differ in size")
            matrix[place] = value
            self.variables[name] = matrix
        else:
            self._expect("=")
            text = self._take(rf"{_TEXT}|\{{(?:{_TEXT}|[^}}'\"])*+\}}")
            self.variables[name] = text[0].strip("'\"") if text else self._sum()
        return name

    def _sum(self) -> Floats:
        value = self._product()
        while operator := self._take(r"[-+]"):
            value = _applied(operator[0], value, self._product())
        return value

    def _product(self) -> Floats:
        value = self._signed()
        while operator := self._take(r"\.?[*/]"):
            value = _applied(operator[0], value, self._signed())
        return value

    def _signed(self) -> Floats:
        sign, value = self._sign(), self._operand()
        while operator := self._take(r"\.?\^"):
            value = _applied(operator[0], value, self._sign() * self._operand())
        return sign * value

    def _sign(self) -> int:
        return -1 if self._expect(r"[-+ ]*")[0].count("-") % 2 else 1

    def _operand(self) -> Floats:
        if number := self._take(_NUMBER):
            return _scalar(float(number[0]))
        if self._take(r"\["):
            return self._matrix()
        if self._take(r"\("):
            return self._bracketed()
        name = self._expect(_NAME)[0]
        if name not in self.variables:
            if name in _CONSTANTS:
                return _scalar(_CONSTANTS[name])
            if name in _FUNCTIONS and self._take(r"\("):
                with np.errstate(all="ignore"):
                    return _FUNCTIONS[name](self._bracketed())
        matrix = self._matrix_named(name)
        return matrix[self._subscripts(matrix)] if self._take(r"\(") else matrix

    def _bracketed(self) -> Floats:
        value = self._sum()
        self._expect(r"\)")
        return value

    def _matrix_named(self, name: str) -> Floats:
        matrix = self.variables.get(name, "")
        if isinstance(matrix, str):
            raise _NotUnderstoodError(f"{name} is no number, matrix or known function")
        return matrix

    def _subscripts(self, matrix: Floats) -> tuple[Ints, ...]:
        rows = self._subscript(matrix.shape[0])
        self._expect(",")
        columns = self._subscript(matrix.shape[1])
        self._expect(r"\)")
        return np.ix_(rows, columns)

    def _subscript(self, size: int) -> Ints:
        def positions() -> Ints:
            numbers = _scalar(size) if self._take(r"end\b") else self._sum()
            if not np.isin(numbers, np.arange(1, size + 1)).all():
                raise _NotUnderstoodError(f"an index is not from 1 to {size}")
            return numbers.ravel().astype(np.int64) - 1

        if self._take(":"):
            return np.arange(size)
        first = positions()
        if not self._take(":"):
            return first
        if first.size != 1 or (last := positions()).size != 1:
            raise _NotUnderstoodError
        return np.arange(first[0], last[0] + 1)

    def _matrix(self) -> Floats:
        end = self.code.find("]", self.at)
        if end < 0:
            raise _NotUnderstoodError("this bracket is never closed")
        rows: list[list[float]] = []
        for row in re.compile(r"[^;\n]+").finditer(self.code, self.at, end):
            self.at = row.start()
            if cells := self._cells(row[0]):
                if rows and len(cells) != len(rows[0]):
                    raise _NotUnderstoodError(f"{len(cells)} values after rows of {len(rows[0])}")
                rows.append(cells)
        self.at = end + 1
        return np.array(rows, dtype=float) if rows else np.zeros((0, 0))

    def _cells(self, row: str) -> list[float]:
        if not _NOT_PLAIN.search(row):
            try:  # Nearly every row is plain numbers, and a file can have 100,000 of them.
                return [float(cell) for cell in row.split()]
            except ValueError:
                pass
        if re.search(r"\d,\d", row) and re.search(r"\d[ \t]+[-\d]", row):
            raise _NotUnderstoodError("a decimal comma would split a number in two")
        values = []
        for cell in re.findall(r"[^\s,\0]+", row):
            reader = _Reader(cell, self.scripts, self.variables)
            value = reader._sum()
            if value.size != 1 or reader.at < len(cell):
                raise _NotUnderstoodError(f"{cell[:20]} is not a number")
            values.append(value.item())
        return values

    def _take(self, pattern: str) -> re.Match[str] | None:
        start = self.at
        while self.code.startswith((" ", "\t", "\xa0", _CONTINUED), start):
            start += 1
        if match := re.compile(pattern).match(self.code, start):
            self.at = match.end()
        return match

    def _expect(self, pattern: str) -> re.Match[str]:
        if match := self._take(pattern):
            return match
        raise _NotUnderstoodError


def _scalar(value: float) -> Floats:
    return np.array([[value]], dtype=float)


def _applied(operator: str, left: Floats, right: Floats) -> Floats:
    scalars = left.size == 1, right.size == 1
    by_element = {"*": any(scalars), "/": scalars[1], "^": all(scalars)}.get(operator, True)
    if not by_element:
        raise _NotUnderstoodError(f"matrix algebra; .{operator} works element by element")
    if not any(scalars) and left.shape != right.shape:
        raise _NotUnderstoodError(f"the two sides of {operator} differ in size")
    with np.errstate(all="ignore"):
        return _OPERATORS[operator[-1]](left, right)
