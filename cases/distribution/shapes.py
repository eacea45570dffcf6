"""Load shapes by customer class: weekly × daily × hourly percentages."""

from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from gms.cases.distribution.format import DAY_KINDS, SEASONS
from gms.cases.distribution.schema import WEEKS
from gms.cases.reading.spelling import Names
from gms.cases.reading.table import Row, Table
from gms.cases.series import Floats

WINTER_WEEKS, SUMMER_WEEKS = {*range(1, 9), *range(44, 53)}, range(18, 31)
FIRST_WEEKEND_DAY = 6


def read_shapes(tables: Sequence[Table], classes: Collection[str | None]) -> dict[str | None, tuple[float, ...]]:
    """In each of the three tables, rows without a class serve every class that has no rows of its own."""
    if not any(tables):
        return {}
    names = Names(filter(None, classes), "customer_class", "load_points")
    parts = [_shares(table, names, classes) for table in tables]
    if tables[0].findings.failed:
        return {}
    own = [name for name in classes if name and any(name in part for part in parts)]
    season = [0 if week in WINTER_WEEKS else 1 if week in SUMMER_WEEKS else 2 for week in range(1, WEEKS + 1)]
    weekend = (np.arange(1, 8) >= FIRST_WEEKEND_DAY).astype(int)
    shapes: dict[str | None, tuple[float, ...]] = {}
    for name in own if len(own) == len(classes) else [*own, None]:
        weekly, daily, hourly = (part[name if name in part else None] for part in parts)
        days = hourly.T.reshape(len(SEASONS), len(DAY_KINDS), 24)[season][:, weekend]
        shapes[name] = tuple((weekly[:, None] * daily * days).ravel().tolist())
    return shapes


def _shares(table: Table, names: Names, classes: Collection[str | None]) -> dict[str | None, Floats]:
    """For each class, a row for each week, day or hour, and a column for each percentage in the table."""
    step, *columns, _ = table.layout.columns
    rows: dict[str | None, dict[int, Row]] = defaultdict(dict)
    for row in table:
        name = row.refer("customer_class", names)
        if row.ok and (first := rows[name].setdefault(row[step.name], row)) is not row:
            row.fault(step.name, f"row {first.number} has the same {step.name} and class. Change or remove one.")
    if not table.readable or table.faulty:
        return {}
    if not table:
        table.fault("this table is missing. A load shape needs load_weekly, load_daily and load_hourly together.")
    elif None not in rows and (unserved := [name or "load points without one" for name in classes if name not in rows]):
        table.fault(f"there are no rows for {unserved[0]}. Add some, or rows with this cell empty.", "customer_class")
    shares = {}
    for name, found in rows.items():
        steps = range(1, int(step.most or 0) + 1)
        if lacking := [k for k in steps if k not in found]:
            whose = f" of {name}" if name else ""
            table.fault(f"{step.name} {lacking[0]}{whose} is missing. Give each from 1 to {steps[-1]}.", step.name)
            continue
        shares[name] = np.array([[found[k][column.name] for column in columns] for k in steps]) / 100
        if 0 < shares[name].max() <= 0.02:
            table.fault("these look like fractions. Write percentages: 86.2 or 86.2%, not 0.862.", columns[0].name)
    return shares
