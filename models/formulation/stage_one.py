"""Stage one in Pyomo: the starts are the only integer variables."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from scipy.sparse import csr_array

from gms.cases.series import Floats
from gms.models.problem.fleet import Fleet
from gms.models.problem.packages import YIELDED
from gms.models.problem.rules import Rule
from gms.models.problem.starts import DEFERRED, Flags, Ints, Starts


def linear(coefficients: Iterable[float], variables: Iterable[Any], constant: float = 0.0) -> Any:
    """constant + Σ coefficient · variable, built without Pyomo's slow operators."""
    terms = [MonomialTermExpression((float(a), v)) for a, v in zip(coefficients, variables, strict=True) if a]
    return LinearExpression([float(constant), *terms])


def row_sum(matrix: csr_array, row: int, variables: Sequence[Any]) -> Any:
    entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
    return linear(matrix.data[entries].tolist(), [variables[c] for c in matrix.indices[entries].tolist()])


def add_outage_starts(model: Any, starts: Starts, *, integer: bool = True) -> list[Any]:
    """Σ_s start[o, s] + deferred[o] = 1. Returns the variables in the order of the columns.

    Where a column is more than one request's start it has a variable `way` of its own, and the starts add those up.
    """
    keys, ways = _keys(starts), _ways(starts)
    domain = pyo.Binary if integer else pyo.UnitInterval
    model.start = pyo.Var([key for key in dict.fromkeys(keys) if key[1] > 0], domain=domain)
    model.deferred = pyo.Var([name for name, s in dict.fromkeys(keys) if s == DEFERRED + 1], domain=domain)
    model.way = pyo.Var(np.flatnonzero(ways).tolist(), domain=domain)
    # Stands in rows that have no start in them, which Pyomo would otherwise refuse as trivially false.
    model.zero = pyo.Var(bounds=(0, 0))
    columns = start_variables(model, starts)
    names = [starts.case.outages[package[0]].name for package in starts.packages]
    model.once = pyo.Constraint(names)
    for k, name in enumerate(names):
        own = columns[starts.first[k] : starts.first[k + 1]] or [model.zero]
        model.once[name] = linear([1] * len(own), own) == 1
    ways_to = defaultdict(list)
    for n in np.flatnonzero(ways[starts.placed.column]).tolist():
        ways_to[keys[n]].append(columns[starts.placed.column[n]])
    model.ways_to_start = pyo.Constraint(list(ways_to))
    for key, own in ways_to.items():
        model.ways_to_start[key] = linear([1] * len(own), own) == _start(model, key)
    return columns


def start_variables(model: Any, starts: Starts) -> list[Any]:
    keys = dict(zip(starts.placed.column.tolist(), _keys(starts), strict=True))
    return [model.way[c] if own else _start(model, keys[c]) for c, own in enumerate(_ways(starts).tolist())]


def start_sums(model: Any, starts: Starts) -> tuple[list[Any], csr_array]:
    """Every variable of stage one, and the columns that each is the sum of."""
    keys, ways = _keys(starts), np.flatnonzero(_ways(starts))
    place = {key: n for n, key in enumerate(dict.fromkeys(keys))}
    variables = [*(_start(model, key) for key in place), *(model.way[c] for c in ways.tolist()), model.zero]
    rows = np.array([*(place[key] for key in keys), *range(len(place), len(place) + len(ways))], dtype=np.int64)
    entries = np.ones(len(rows)), (rows, np.append(starts.placed.column, ways))
    return variables, csr_array(entries, shape=(len(variables), len(starts)))


def _start(model: Any, key: tuple[str, int]) -> Any:
    return model.start[key] if key[1] > 0 else model.deferred[key[0]]


def _keys(starts: Starts) -> list[tuple[str, int]]:
    names, placed = [outage.name for outage in starts.case.outages], starts.placed
    return [(names[o], s + 1) for o, s in zip(placed.outage.tolist(), placed.start.tolist(), strict=True)]


def _ways(starts: Starts) -> Flags:
    """The columns of packages that have several requests, or may share a period."""
    several = np.array([len(package) > 1 for package in starts.packages], dtype=bool)
    several[starts.step_package[starts.step_state == YIELDED]] = True
    return several[starts.package]


def over_starts(fleet: Fleet, t: int, slope: Floats | Ints, columns: Sequence[Any], constant: float = 0.0) -> Any:
    """constant + slope · (period t's pattern), written in the starts."""
    kinds = len(slope)
    edges = fleet.cover.indptr[t * kinds : (t + 1) * kinds + 1]
    used = fleet.cover.indices[edges[0] : edges[-1]].tolist()
    return linear(np.repeat(slope, np.diff(edges)).tolist(), [columns[c] for c in used], constant)


def add_planning_rules(model: Any, rules: Iterable[Rule], columns: Sequence[Any]) -> None:
    """One indexed constraint per rule name, by [subject, period]."""
    rows: dict[str, dict[tuple[str, int], Any]] = defaultdict(dict)
    for rule in rules:
        for row in rule.rows():
            used = row_sum(rule.matrix, row, columns)
            rows[rule.name][rule.subject, row + 1] = (used if used.nargs() > 1 else model.zero) <= rule.limit[row]
    for name, family in rows.items():
        model.add_component(name, pyo.Constraint(list(family), rule=family))


def chosen_columns(starts: Starts, columns: Sequence[Any]) -> Ints:
    """The column that a solved model chose for each package."""
    values = np.array([variable.value or 0.0 for variable in columns])
    spans = zip(starts.first[:-1], starts.first[1:], strict=True)
    return np.array([first + values[first:last].argmax() for first, last in spans], dtype=np.int64)


def set_columns(columns: Sequence[Any], chosen: Ints) -> None:
    """Give the starts these values, for a warm start."""
    for variable, value in zip(columns, np.bincount(chosen, minlength=len(columns)).tolist(), strict=True):
        if not variable.fixed:
            variable.set_value(value, skip_validation=True)
