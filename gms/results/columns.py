"""The result tables' columns and their types, the same in memory and when read back."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from gms.cases.reading.formulas import from_text

# Each table's columns, in order. A later release may add to these, and never renames or removes one.
COLUMNS = {
    name: tuple(columns.split())
    for name, columns in {
        "schedule": "outage unit start end start_date end_date",
        "periods": "period load_mw out_mw eens_mwh eens_limit_mwh start_date end_date hours units_out available_mw "
        "reserve_mw base_eens_mwh measured_mwh first_round_mwh excess_mwh limit_floored shortfall_mwh lole_hours "
        "lole_days",
        "decisions": "outage unit decision out_mw duration earliest_start latest_start preferred_start start shift "
        "start_date end_date requested_start_date requested_end_date window_start_date window_end_date",
        "blocks": "period block hours load_mw price_per_mwh",
        "dispatch": "period block unit mw",
        "virtual": "period block bus mw spilled_mw",
        "backups": "period block unit level backup mw probability",
        "flows": "period block line from_bus to_bus mw limit_mw",
        "iso": "round unit charge reward charge_rate objective excess_mwh",
        "moves": "outage unit old_start new_start reason old_start_date old_end_date new_start_date new_end_date",
        "alternatives": "outage start objective_change eens_change_mwh broken_rules",
        "swarm": "iteration best mean worst best_so_far",
    }.items()
}
OPTIONAL = ("moves", "blocks", "swarm")  # tables that only some results have
# Only a case with dates has these. A cell is a date, or a datetime where it has a time of day.
DATE_COLUMNS = sorted({column for columns in COLUMNS.values() for column in columns if column.endswith("_date")})
_TEXT = ("outage", "unit", "backup", "bus", "line", "from_bus", "to_bus", "block", "decision", "reason", "broken_rules")
_STARTS = ("earliest_start", "latest_start", "preferred_start", "old_start", "new_start")
_TYPES: dict[str, Any] = {
    **dict.fromkeys(_TEXT, str),
    **dict.fromkeys(("period", "level", "round", "iteration", "units_out", "duration"), "int64"),
    **dict.fromkeys(("start", "end", "shift", *_STARTS), "Int64"),
    **dict.fromkeys(DATE_COLUMNS, object),
    "limit_floored": bool,
}


def from_columns(name: str, values: Mapping[str, Any]) -> pd.DataFrame:
    """The table with every one of its columns. It has no rows if `values` is empty."""
    return pd.DataFrame(
        {c: pd.Series(values[c] if values else [], dtype=_TYPES.get(c, "float64")) for c in COLUMNS[name]}
    )


def from_rows(name: str, rows: Iterable[Sequence[Any]]) -> pd.DataFrame:
    columns = list(zip(*rows, strict=True))
    return from_columns(name, dict(zip(COLUMNS[name], map(list, columns), strict=True)) if columns else {})


def read_table(name: str, path: Path) -> pd.DataFrame:
    """A table as it was written. A name such as 007 or NA stays that name."""
    text = pd.read_csv(path, dtype=str, na_filter=False, encoding="utf-8-sig")
    required = set(COLUMNS[name]) - {"block", "spilled_mw", *DATE_COLUMNS}
    if missing := sorted(required - set(text.columns)):
        raise ValueError(f"it has no column {missing[0]}")
    return pd.DataFrame({column: _parsed(column, text[column].tolist()) for column in text.columns})


def _moment(text: str) -> date:
    return datetime.fromisoformat(text) if ":" in text else date.fromisoformat(text)


def _parsed(column: str, cells: list[str]) -> pd.Series:
    if not any(column in columns for columns in COLUMNS.values()):
        return pd.Series(cells, dtype=str)
    kind = _TYPES.get(column, "float64")
    if kind is str:
        return pd.Series([from_text(cell) for cell in cells], dtype=str)
    if kind is bool:
        return pd.Series([cell.lower() == "true" for cell in cells], dtype=bool)
    parse: Any = {object: _moment, "float64": float}.get(kind, int)
    return pd.Series([parse(cell) if cell else None for cell in cells], dtype=kind)
