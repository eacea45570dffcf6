"""Risk tables that follow a period's pattern one outage at a time.

A table holds a loss H(κ) against the capacity κ that is not on maintenance, with the forced outages of those units
averaged in. Adding a unit that loses c cells with probability f gives (1 − f)·H(κ) + f·H(κ − c). Removing it inverts
that, as a series in −f/(1 − f), so the value of a trial pattern costs a few look-ups and no convolution. Below the
lowest load the loss is linear in κ, which is why a table can stop there. The recursion and its inverse are those of
the capacity outage probability table (Billinton and Allan, 1996, chapter 2).
"""

from typing import NamedTuple

import numpy as np

from gms.cases.series import Floats
from gms.models.compiled import inner_kernel, kernel_part
from gms.models.problem.starts import Ints

# Above this rate the series is slow, and above 1/2 unstable: such a unit is replaced by one of equal mean and variance.
HIGHEST_RATE = 0.25
SMALLEST_TERM = 1e-12
MOST_TERMS = 1 << 15


class Tables(NamedTuple):
    """By period and table, then by kind. An outage of a kind alters the tables from its `first_table` on."""

    size: Ints
    top: Floats  # κ with no maintenance, in cells
    slope: Floats  # loss per cell below the table
    weight: Floats  # in the period's cost
    eens_table: int
    first_table: Ints
    drop: Floats  # cells of κ that the outage takes
    rate: Floats  # kinds × (without, with the outage)
    cells: Ints


@kernel_part
def add_unit(table: Floats, slope: float, rate: float, cells: int) -> None:
    lowest = table[0]
    for i in range(len(table) - 1, -1, -1):
        below = table[i - cells] if i >= cells else lowest + slope * (cells - i)
        table[i] += rate * (below - table[i])


@kernel_part
def remove_unit(table: Floats, slope: float, rate: float, cells: int) -> None:
    lowest = table[0] - rate * cells * slope
    scale = 1 / (1 - rate)
    for i in range(len(table)):
        below = table[i - cells] if i >= cells else lowest + slope * (cells - i)
        table[i] = (table[i] - rate * below) * scale


@inner_kernel
def add_units(size: Ints, slope: Floats, values: Floats, first_table: Ints, rate: Floats, cells: Ints) -> None:
    """Every unit, to each table that it is part of. `rate` and `cells` are periods × units."""
    for t in range(len(values)):
        for i in range(len(first_table)):
            if cells[t, i] == 0:
                continue
            for level in range(first_table[i], values.shape[1]):
                add_unit(values[t, level, : size[t, level]], slope[t, level], rate[t, i], cells[t, i])


@kernel_part
def change_tables(tables: Tables, values: Floats, t: int, kind: int, change: int) -> int:
    """Take `change` more outages of a kind in period t. Returns the cells touched."""
    enters = 1 if change > 0 else 0
    work = 0
    for level in range(tables.first_table[kind], values.shape[1]):
        table = values[t, level, : tables.size[t, level]]
        for _ in range(abs(change)):
            if tables.cells[kind, enters]:
                add_unit(table, tables.slope[t, level], tables.rate[kind, enters], tables.cells[kind, enters])
            if tables.cells[kind, 1 - enters]:
                remove_unit(
                    table, tables.slope[t, level], tables.rate[kind, 1 - enters], tables.cells[kind, 1 - enters]
                )
            work += len(table)
    return work


@kernel_part
def expand(tables: Tables, kind: int, change: int, factor: Floats, shift: Ints, terms: int) -> int:
    """Fold a change into the sum Σ factor·H(κ − shift) that stands for a trial table. Returns its new length."""
    enters = 1 if change > 0 else 0
    for _ in range(abs(change)):
        for side in range(2):
            rate, cells = tables.rate[kind, side], tables.cells[kind, side]
            if cells == 0:
                continue
            for j in range(terms):
                term, back = factor[j] * rate, shift[j]
                if side == enters:
                    factor[j] -= term
                else:
                    factor[j] /= 1 - rate
                    term = -factor[j] * rate / (1 - rate)
                while abs(term) > SMALLEST_TERM and terms < len(factor):
                    back += cells
                    factor[terms], shift[terms] = term, back
                    terms += 1
                    term *= 0.0 if side == enters else -rate / (1 - rate)
    return terms


@kernel_part
def look_up(table: Floats, slope: float, position: float, factor: Floats, shift: Ints, terms: int) -> float:
    position = min(position, len(table) - 1.0)
    cell = int(np.floor(position + 1e-9))
    part = position - cell
    total = 0.0
    for j in range(terms):
        i = cell - shift[j]
        if i < 0:
            total += factor[j] * (table[0] - slope * (i + part))
        elif part > 1e-9:
            total += factor[j] * (table[i] + part * (table[i + 1] - table[i]))
        else:
            total += factor[j] * table[i]
    return max(total, 0.0)
