"""A case's tables as DataFrames."""

from datetime import datetime
from typing import Any

import pandas as pd

from gms.cases.reading.case_format import LAYOUTS
from gms.cases.schema import Case
from gms.cases.tables import case_tables
from gms.cases.write import cell_text, setting_values, used_columns


def case_frames(case: Case) -> dict[str, Any]:
    """The tables that have rows, with the columns in use, and the settings that differ from their defaults."""
    tables = case_tables(case)
    frames: dict[str, Any] = {}
    for layout in LAYOUTS:
        header, *rows = used_columns(layout, tables[layout.name])
        if rows:
            frames[layout.name] = pd.DataFrame(
                {name: _column([row[k] for row in rows]) for k, name in enumerate(header)}
            )
    settings = setting_values(case)
    return frames | {"settings": {name: value for name, value in settings.items() if value is not None}}


def _column(cells: list[Any]) -> pd.Series:
    """A list is text, as in a file, unless it is a single number. Dates stay apart from times at midnight."""
    cells = [_listed(cell) if isinstance(cell, tuple) else cell for cell in cells]
    kinds = {type(cell) for cell in cells if cell is not None}
    if kinds == {int} and None in cells:
        return pd.Series(cells, dtype="Int64")
    mixed_times = datetime in kinds and (len(kinds) > 1 or len({cell.tzinfo for cell in cells if cell}) > 1)
    return pd.Series(cells, dtype=object if mixed_times else None)


def _listed(cell: tuple[Any, ...]) -> Any:
    return cell[0] if len(cell) == 1 and isinstance(cell[0], int | float) else cell_text(cell)
