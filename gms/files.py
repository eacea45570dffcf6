"""The text of result files: strict JSON, and CSV that keeps every digit and lets no name become a formula."""

import csv
import json
import math
import os
from collections.abc import Mapping
from datetime import date
from typing import TYPE_CHECKING, Any

from gms.cases.reading.formulas import as_text

if TYPE_CHECKING:
    import pandas as pd


def write_csv(table: "pd.DataFrame", path: str | os.PathLike[str]) -> None:
    """Write a table in UTF-8, without its index. Missing values are empty, and floats read back exactly."""
    columns = []
    for _, column in table.items():
        cells = column.astype(object).where(column.notna(), "").tolist()
        if column.dtype.kind not in "fiub":
            guarded = {cell: as_text(cell) for cell in set(cells) if isinstance(cell, str)}
            cells = [guarded.get(cell, cell) for cell in cells]
        columns.append(cells)
    with open(path, "w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(as_text(str(name)) for name in table.columns)
        writer.writerows(zip(*columns, strict=True))


def json_ready(value: Any) -> Any:
    """The value in JSON's own types. NaN and infinity, which JSON lacks, become None."""
    if isinstance(value, Mapping):
        return {str(key): json_ready(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value.isoformat() if isinstance(value, date) else value


def strict_json(summary: Mapping[str, Any]) -> str:
    return json.dumps(json_ready(summary), indent=2, allow_nan=False)


def write_json(summary: Mapping[str, Any], path: str | os.PathLike[str]) -> None:
    with open(path, "w", encoding="utf-8") as file:
        file.write(strict_json(summary) + "\n")
