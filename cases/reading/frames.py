"""Tables given in Python: a mapping from their names to DataFrames, with `settings` as a dict."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import datetime, time, timedelta, timezone, tzinfo
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gms.cases.reading import limits
from gms.cases.reading.conventions import Conventions
from gms.cases.reading.findings import Findings
from gms.cases.reading.layout import Layout
from gms.cases.reading.sheet import Sheet
from gms.cases.reading.source import Source
from gms.cases.reading.spelling import folded
from gms.cases.reading.synonyms import meanings
from gms.cases.reading.text import refusal
from gms.cases.reading.titles import SETTINGS, Entry

if TYPE_CHECKING:
    import pandas as pd


def frames_source(
    tables: Mapping[str, Any], layouts: Iterable[Layout], findings: Findings, *, ignored: Collection[str] = ()
) -> Source:
    """Like `open_source`. A table that is None is absent. Rows are numbered as in a file, where the header is row 1."""
    source = Source(Path("case"), findings, noun="table")
    entries = []
    for key, table in tables.items():
        title = str(key)
        if folded(title) == SETTINGS and not title.startswith("#") and _is_by_name(table):
            source.settings = {str(name): _setting(value) for name, value in table.items()}
        elif table is not None:
            entries.append(Entry(title, title, partial(frame_sheet, title, table), small=True))
    source.take(entries, layouts, ignored)
    return source


def _is_by_name(table: Any) -> bool:
    return hasattr(table, "items") and not hasattr(table, "columns")


def _setting(value: Any) -> Any:
    (cell,) = _days_if_bare([_cell(value)])
    if isinstance(cell, tzinfo):
        return str(cell)
    return f"{cell / timedelta(hours=1):g} h" if isinstance(cell, timedelta) else cell


def frame_sheet(title: str, table: Any, layout: Layout | None, conventions: Conventions | None = None) -> Sheet:
    """The cells of a DataFrame, or of what pandas makes one of, with its index where that says something."""
    frame = _frame(title, table)
    if frame.size > limits.CELLS or len(frame) > limits.ROWS:
        raise refusal(title, f"this is past the limit of {limits.ROWS:,} rows or {limits.CELLS:,} cells. Cut it down.")
    columns = [(_heading(name, values), values) for name, values in frame.items()]
    headings = [heading for heading, _ in columns]
    for level in reversed(range(frame.index.nlevels)):
        values = frame.index.get_level_values(level)
        heading = _index_heading(values, layout, headings) if values.name is None else _heading(values.name, values)
        if heading and heading not in headings:
            columns.insert(0, (heading, values))
    cells = [_cells(values) for _, values in columns]
    headings = [heading for heading, _ in columns]
    notices = (notice for pair in zip(headings, cells, strict=True) for notice in _midnight_ends(*pair, layout))
    return Sheet(title, [headings, *map(list, zip(*cells, strict=True))], notices=tuple(notices))


def _frame(title: str, table: Any) -> "pd.DataFrame":
    import pandas as pd

    if isinstance(table, pd.DataFrame):
        return table
    try:
        if isinstance(table, pd.Series) and table.name is None:
            return table.to_frame("load_mw")
        if hasattr(table, "to_pandas"):
            return pd.DataFrame(table.to_pandas())
        if isinstance(table, pd.Series | Mapping | list):
            return pd.DataFrame(table)
    except (TypeError, ValueError) as error:
        raise refusal(title, f"this is not a table ({error}). Give a DataFrame.") from None
    raise refusal(title, f"this is a {type(table).__name__}, and no table. Give a DataFrame.")


def _heading(name: Any, values: Any) -> str:
    heading = " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name)
    # Lengths of time are no count of periods.
    return "duration_hours" if folded(heading) == "duration" and values.dtype.kind == "m" else heading


def _index_heading(index: "pd.Index", layout: Layout | None, headings: list[str]) -> str | None:
    """An index with no name holds the rows' times or names, unless it only numbers them or a column holds those."""
    import pandas as pd

    if layout is None or not layout.columns:
        return None
    given = {folded(heading) for heading in headings}
    given |= {folded(meaning.column.name) for heading in headings for meaning in meanings(heading, layout)}
    first = layout.columns[0]
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        name = next((c.name for c in layout.columns if c.kind in ("time", "period", "moment")), None)
        return None if name is None or folded(name) in given else name
    if first.kind == "name" and index.inferred_type in ("string", "categorical") and folded(first.name) not in given:
        return first.name
    return None


def _cells(values: Any) -> list[Any]:
    if values.dtype.kind == "f" and values.dtype.itemsize < 8:
        # By its digits, or 0.05 would come back as 0.05000000074505806.
        return [_cell(value) for value in values.to_numpy(dtype="float32", na_value=float("nan"))]
    return _days_if_bare([_cell(value) for value in values.tolist()])


def _days_if_bare(cells: list[Any]) -> list[Any]:
    """pandas makes a bare date into its midnight. Where most times are midnight, those are bare dates."""
    midnights = sum(map(_is_midnight, cells))
    if 2 * midnights <= sum(isinstance(cell, datetime) for cell in cells):
        return cells
    return [cell.date() if _is_midnight(cell) else cell for cell in cells]


def _is_midnight(cell: Any) -> bool:
    return isinstance(cell, datetime) and cell.time() == time()


def _midnight_ends(heading: str, cells: list[Any], layout: Layout | None) -> Iterator[str]:
    """A midnight that stays a time ends an outage a day sooner than its bare date would."""
    names = {meaning.column.name for meaning in meanings(heading, layout)} if layout else set()
    if "end_date" in names and (first := next(filter(_is_midnight, cells), None)):
        yield (
            f"{heading} mostly has times of day, so {first:%Y-%m-%d %H:%M} ends an outage as that day begins. "
            "To include the day, give a date in place of a timestamp."
        )


def _cell(value: Any) -> Any:
    """The value in Python's own types, and None if it is missing."""
    if type(value) in (str, int, bool, float):
        return value if value == value else None
    import numpy as np
    import pandas as pd

    if isinstance(value, list | tuple | set | frozenset | range | np.ndarray | pd.Index | pd.Series):
        items = [_cell(item) for item in (np.atleast_1d(value) if isinstance(value, np.ndarray) else value)]
        return _days_if_bare([item for item in items if item is not None]) or None
    if value is None or pd.isna(value) is True or value is pd.NaT:
        return None
    if isinstance(value, pd.Period):
        value = value.start_time
    if isinstance(value, datetime | np.datetime64):
        return _moment(pd.Timestamp(value))
    if isinstance(value, pd.Timedelta | np.timedelta64):
        return pd.Timedelta(value).to_pytimedelta()
    if isinstance(value, np.floating):
        return _cell(float(str(value)))
    return value.item() if isinstance(value, np.generic) else value


def _moment(moment: datetime) -> datetime:
    """With its offset in place of its zone, as two times in one zone are equal if the clock shows the same."""
    offset = moment.utcoffset()
    return datetime.combine(moment.date(), moment.time(), None if offset is None else timezone(offset))
