"""Works out the part of MATLAB that case files use, in order, and refuses the rest. Nothing is ever skipped."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gms.cases.errors import InputError
from gms.cases.importers.matlab_text import NAME, NUMBER, Cursor

Matrix = NDArray[np.float64]
Cells = list[list[Any]]
Value = NDArray[Any] | str | Cells

MAX_CELLS = 20_000_000

# What each of MATPOWER's idx_ functions returns, in order. `define_constants` defines all of these names.
INDICES = {
    "idx_bus": (
        "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN",
        [1, 2, 3, 4, *range(1, 18)],
    ),
    "idx_brch": (
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF QF PT QT MU_SF MU_ST ANGMIN ANGMAX "
        "MU_ANGMIN MU_ANGMAX",
        [*range(1, 12), *range(14, 20), 12, 13, 20, 21],
    ),
    "idx_gen": (
        "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX MU_PMIN MU_QMAX MU_QMIN PC1 PC2 QC1MIN QC1MAX "
        "QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
        [*range(1, 11), *range(22, 26), *range(11, 22)],
    ),
    "idx_cost": ("PW_LINEAR POLYNOMIAL MODEL STARTUP SHUTDOWN NCOST COST", [1, 2, 1, 2, 3, 4, 5]),
}
_CONSTANTS = {"pi": math.pi, "Inf": math.inf, "inf": math.inf, "NaN": math.nan, "nan": math.nan, "true": 1, "false": 0}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "sqrt": np.sqrt,
    "abs": np.abs,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "exp": np.exp,
    "log": np.log,
}
_OPERATORS: dict[str, Callable[..., Any]] = {
    "|": np.logical_or,
    "&": np.logical_and,
    "==": np.equal,
    "~=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
}
# From the loosest binding to the tightest.
_LEVELS = (r"\|", "&", r"[=~]=|[<>]=?", ":", r"[-+]", r"\.?[*/]")
_PATH = rf"{NAME}(?:\.{NAME})*"
_PLAIN = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_PLAIN_ROW = rf"{_PLAIN}(?:[ \t,]+{_PLAIN})*+(?=[ \t]*[;\n%\]])"
_STRING = r"'(?:[^'\n]|'')*'|\"(?:[^\"\n]|\"\")*\""


@dataclass
class Workspace:
    """The variables a file leaves, fields as `mpc.bus`. `row_lines` has the line on which each row was written."""

    values: dict[str, Value] = field(default_factory=dict)
    row_lines: dict[str, list[int]] = field(default_factory=dict)
    outputs: list[str] = field(default_factory=list)
    changes: list[tuple[int, str]] = field(default_factory=list)


def evaluate(text: str, file: str) -> Workspace:
    reader = _Reader(Cursor(text, file))
    try:
        with np.errstate(all="ignore"):
            reader.statements()
    except RecursionError:
        raise reader.cursor.error("brackets are nested too deeply.") from None
    except InputError:
        raise
    except (ValueError, TypeError, IndexError, OverflowError, MemoryError) as error:
        raise reader.cursor.error(f"this statement cannot be worked out ({str(error).strip()}).") from None
    return reader.space


def _scalar(number: float) -> Matrix:
    return np.array([[number]], dtype=float)


class _Reader:
    """Recursive descent. `listed` is true directly inside [ ] or { }, where a space can part two elements."""

    def __init__(self, cursor: Cursor) -> None:
        self.cursor = cursor
        self.space = Workspace()
        self._ends: list[int] = []
        self._row_lines: list[int] = []

    def statements(self) -> None:
        cursor = self.cursor
        cursor.take(r"(?:[;\s]|[%#].*)*")
        if cursor.take(r"function\b"):
            outputs = cursor.expect(rf"\[[\w\s,]*\]|{NAME}", "the name of the result")
            self.space.outputs = outputs.strip("[]").replace(",", " ").split()
            cursor.expect(r"=\s*[\w.-]+(?:[ \t]*\([\w\s,]*\))?", "the name of the function")
        while not cursor.ended:
            if cursor.take(r"[;,\n]"):
                continue
            if cursor.take(r"return\b"):
                return
            self._statement()
            cursor.expect(r"[;,\n]|\Z", "the end of the statement")

    def _statement(self) -> None:
        cursor, values = self.cursor, self.space.values
        if cursor.take(r"end(?:function)?\b"):
            return
        if cursor.take(r"define_constants\b"):
            for names, numbers in INDICES.values():
                values.update(zip(names.split(), map(_scalar, numbers), strict=True))
        elif cursor.take(r"\["):
            targets = []
            while not cursor.take(r"\]"):
                targets.append(cursor.expect(f"{NAME}|~", "a name"))
                cursor.take(",")
            cursor.expect("=", "=")
            source = cursor.expect("|".join(INDICES), "one of " + ", ".join(INDICES))
            cursor.take(r"\(\)")
            values.update(zip(targets, map(_scalar, INDICES[source][1]), strict=False))
        else:
            self._assignment()

    def _assignment(self) -> None:
        cursor, space, line = self.cursor, self.space, self.cursor.line
        name = cursor.expect(_PATH, "an assignment, such as mpc.baseMVA = 100")
        index = self._index(name) if name in space.values and cursor.take(r"\(") else None
        if not cursor.take("=(?!=)"):
            raise cursor.error(f"the statement that begins with {name} is not an assignment that gms can follow.")
        if name in space.values:
            space.changes.append((line, name))
        if index is None and cursor.take(r"struct\b(?:\(\))?"):
            space.values = {key: value for key, value in space.values.items() if not key.startswith(name + ".")}
            return
        self._row_lines = []
        value = self._expression()
        if index is None:
            if any(key.startswith(name + ".") for key in space.values):
                raise cursor.error(f"{name} is replaced as a whole.")
            space.values[name] = value
            space.row_lines[name] = self._row_lines if len(self._row_lines) == len(value) else [line] * len(value)
        else:
            self._store(name, index, self._numeric(value), line)

    def _store(self, name: str, index: tuple[NDArray[Any], NDArray[Any]], value: Matrix, line: int) -> None:
        old, (rows, columns) = self._numeric(self.space.values[name]), index
        lines = self.space.row_lines.get(name, [line] * len(old))
        if value.shape == (0, 0):
            if len(columns) != old.shape[1]:
                raise self.cursor.error("only whole rows can be deleted.")
            new, lines = np.delete(old, rows, axis=0), np.delete(lines, rows).tolist()
        else:
            new = self._filled(0, *(max(n, i.max(initial=-1) + 1) for n, i in zip(old.shape, index, strict=True)))
            new[: old.shape[0], : old.shape[1]] = old
            shape = (len(rows), len(columns))
            if 1 in value.shape and 1 in shape and value.size == max(shape):
                value = value.reshape(shape)
            if value.size != 1 and value.shape != shape:
                raise self.cursor.error("the two sides of = differ in size.", "Make them the same size.")
            new[np.ix_(rows, columns)] = value
            lines = lines + [line] * (len(new) - len(old))
        self.space.values[name], self.space.row_lines[name] = new, lines

    def _index(self, name: str) -> tuple[NDArray[Any], NDArray[Any]]:
        """The rows and the columns, from 0, of `name(rows, columns)`."""
        picked = []
        for size, closer in zip(self._numeric(self.space.values[name]).shape, (",", r"\)"), strict=True):
            self._ends.append(size)
            value = np.arange(1, size + 1) if self.cursor.take(r":(?=\s*[,)])") else self._expression()
            self._ends.pop()
            self.cursor.expect(closer, f"{name}(rows, columns)")
            flat: NDArray[Any] = self._numeric(value).ravel(order="F")
            if isinstance(value, np.ndarray) and value.dtype == bool:
                flat = np.flatnonzero(flat) + 1.0
            if not np.all((flat >= 1) & (flat <= MAX_CELLS) & (flat == np.floor(flat))):
                raise self.cursor.error(f"an index of {name} is not a row or column number.", "Count from 1.")
            picked.append(flat.astype(int) - 1)
        return picked[0], picked[1]

    def _expression(self, listed: bool = False, level: int = 0) -> Value:
        if level == len(_LEVELS):
            return self._signed(listed, self._power)
        cursor, terms = self.cursor, [self._expression(listed, level + 1)]
        while not (listed and cursor.spaced and cursor.sees(r"[-+]\S")) and (sign := cursor.take(_LEVELS[level])):
            terms.append(self._expression(listed, level + 1))
            if sign != ":":
                terms = [self._apply(sign, *terms)]
        return terms[0] if len(terms) == 1 else self._range(*(self._numeric(term).item() for term in terms))

    def _signed(self, listed: bool, operand: Callable[[bool], Value]) -> Value:
        sign = self.cursor.take("[-+~]")
        if sign is None:
            return operand(listed)
        value = self._numeric(self._signed(listed, operand))
        return value == 0 if sign == "~" else -value if sign == "-" else value

    def _power(self, listed: bool) -> Value:
        cursor, value = self.cursor, self._atom(listed)
        while True:
            if not cursor.spaced and cursor.take(r"\.?'"):
                value = (
                    [list(row) for row in zip(*value, strict=True)] if isinstance(value, list) else np.transpose(value)
                )
            elif sign := cursor.take(r"\.?\^"):
                value = self._apply(sign, value, self._signed(listed, self._atom))
            else:
                return value

    def _atom(self, listed: bool) -> Value:
        cursor = self.cursor
        if number := cursor.take(NUMBER + r"(?![\w]|\.\d)"):
            return _scalar(float(number.lower().replace("d", "e")))
        if text := cursor.take(_STRING):
            return text[1:-1].replace(text[0] * 2, text[0])
        if cursor.take(r"\("):
            value = self._expression()
            cursor.expect(r"\)", ")")
            return value
        if cursor.take(r"\["):
            return self._matrix()
        if cursor.take(r"\{"):
            return self._rows("}")
        name = cursor.expect(_PATH, "a number")
        called = not (listed and cursor.spaced) and cursor.take(r"\(")
        if name in self.space.values:
            value = self.space.values[name]
            return np.asarray(value)[np.ix_(*self._index(name))] if called else value
        if called:
            return self._call(name)
        if name == "end" and self._ends:
            return _scalar(self._ends[-1])
        if name in _CONSTANTS:
            return np.array([[_CONSTANTS[name]]], dtype=bool if name in ("true", "false") else float)
        raise cursor.error(f"{name} has no value here.")

    def _call(self, name: str) -> Value:
        if name not in (*_FUNCTIONS, "size", "ones", "zeros", "find"):
            raise self.cursor.error(f"gms does not know the function {name}.")
        arguments = [self._numeric(self._expression())]
        while self.cursor.take(","):
            arguments.append(self._numeric(self._expression()))
        self.cursor.expect(r"\)", ")")
        first, *others = arguments
        if name == "size" and len(others) == 1 and others[0].item() in (1, 2):
            return _scalar(first.shape[int(others[0].item()) - 1])
        if name in ("ones", "zeros") and len(others) == 1:
            return self._filled(name == "ones", first.item(), others[0].item())
        if name == "find" and not others:
            return (np.flatnonzero(first.T) + 1.0).reshape((1, -1) if len(first) == 1 else (-1, 1))
        if name in _FUNCTIONS and not others:
            return _FUNCTIONS[name](first)
        raise self.cursor.error(f"gms does not know this use of {name}.")

    def _rows(self, closer: str) -> Cells:
        """The elements up to the closing bracket. A matrix's row of plain numbers comes as one element."""
        cursor, rows, lines, opened = self.cursor, list[list[Any]](), [], self.cursor.line
        fresh = True
        while not cursor.take("\\" + closer):
            if cursor.ended or (fresh and cursor.sees(rf"{_PATH}\s*=(?!=)")):
                raise cursor.error("this bracket is never closed.", f"End the table with {closer};", opened)
            if cursor.take(r"[;\n]+"):
                fresh = True
                continue
            if fresh:
                rows.append([])
                lines.append(cursor.line)
            if fresh and closer == "]" and (plain := cursor.take(_PLAIN_ROW)):
                rows[-1].append(np.array([plain.replace(",", " ").split()], dtype=float))
            else:
                rows[-1].append(self._expression(listed=True))
            fresh = False
            if not cursor.spaced and not cursor.sees(r"[,;\n\]}]|\Z"):
                cursor.expect(",", "a space or a comma")
            cursor.take(",")
        self._row_lines = lines
        return rows

    def _matrix(self) -> Matrix:
        rows, blocks, lines = self._rows("]"), list[Matrix](), list[int]()
        for row, line in zip(rows, self._row_lines, strict=True):
            parts = [part for part in map(self._numeric, row) if part.size]
            if not parts:
                continue
            blocks.append(np.hstack(parts))
            lines += [line] * len(blocks[-1])
            if blocks[-1].shape[1] != blocks[0].shape[1]:
                fault = f"this row has {blocks[-1].shape[1]} numbers, and the first row has {blocks[0].shape[1]}."
                raise self.cursor.error(fault, "Give every row the same number.", line)
            self._within_limit(len(lines) * blocks[0].shape[1])
        self._row_lines = lines
        if rows and all(part.dtype == bool for row in rows for part in row):
            return np.vstack(blocks).astype(bool)
        return np.vstack(blocks) if blocks else np.zeros((0, 0))

    def _apply(self, sign: str, left: Value, right: Value) -> Value:
        a, b = self._numeric(left), self._numeric(right)
        if {"*": min(a.size, b.size), "/": b.size, "^": max(a.size, b.size)}.get(sign, 0) > 1:
            raise self.cursor.error(f"{sign} between tables is matrix algebra. Element by element, it is .{sign}.")
        self._within_limit(math.prod(np.broadcast_shapes(a.shape, b.shape)))
        return _OPERATORS[sign.lstrip(".")](a, b)

    def _range(self, first: float, *rest: float) -> Matrix:
        step, last = (1.0, *rest) if len(rest) == 1 else rest
        count = max(0, math.floor((last - first) / step + 1e-10) + 1) if step else 0
        self._within_limit(count)
        return first + step * np.arange(count, dtype=float)[None, :]

    def _filled(self, number: float, rows: float, columns: float) -> Matrix:
        self._within_limit(rows * columns)
        return np.full((int(rows), int(columns)), float(number))

    def _within_limit(self, cells: float) -> None:
        if cells > MAX_CELLS:
            raise self.cursor.error(f"this makes a table of more than {MAX_CELLS:,} numbers.", "Check its size.")

    def _numeric(self, value: Value) -> Matrix:
        if not isinstance(value, np.ndarray):
            raise self.cursor.error("text stands where a number is needed.")
        return np.asarray(value, dtype=float)
