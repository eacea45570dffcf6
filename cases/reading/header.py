"""Finding a table's header below any title, and matching its headings to the declared columns."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

from gms.cases.errors import Problem
from gms.cases.reading import limits
from gms.cases.reading.findings import Findings
from gms.cases.reading.layout import Column, Layout
from gms.cases.reading.sheet import Sheet, is_blank
from gms.cases.reading.spelling import folded, misspelt, shown, suggestion, trimmed

_SEARCHED_ROWS = 60
_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "description"}


def find_header(sheet: Sheet, layout: Layout) -> int | None:
    """The index of the first row with the most known headings, or None if the sheet is empty."""
    filled = ((k, row) for k, row in enumerate(sheet.rows) if not all(map(is_blank, row)))
    scores = {k: _score(row, layout) for k, row in islice(filled, _SEARCHED_ROWS)}
    return max(scores, key=lambda k: scores[k], default=None)


def _score(row: Sequence[Any], layout: Layout) -> tuple[int, bool]:
    texts = {folded(cell) for cell in row[: limits.COLUMNS] if isinstance(cell, str) and not cell[:1].isdigit()}
    return len(texts & layout.headings.keys()), len(texts - {""}) > 1


def match_columns(sheet: Sheet, header: int, layout: Layout, findings: Findings) -> dict[Column, int] | None:
    """Where each column stands, or None if the rows cannot be read for lack of one."""

    def problem(message: str, column: str | None = None) -> Problem:
        return Problem(message, file=sheet.file, row=header + 1, column=column)

    if len(sheet.rows[header]) > limits.COLUMNS:
        findings.fault(problem(f"this is past the limit of {limits.COLUMNS:,} columns. Remove what is not needed."))
        return None
    places: dict[Column, int] = {}
    others = []
    for k, cell in enumerate(sheet.rows[header]):
        heading = "" if is_blank(cell) else trimmed(str(cell))
        column = layout.headings.get(folded(heading))
        # Some programs write the whole header as a comment: "# unit,pmax_mw".
        if not heading or (heading.startswith("#") and not (k == 0 and column and column.required)):
            continue
        if column is None:
            others.append(heading)
        elif column not in places:
            places[column] = k
        else:
            first = shown(sheet.rows[header][places[column]])
            findings.fault(problem(f"two columns give this, {first} and {shown(heading)}. Keep one.", column.name))

    absent = {column.name: column for column in layout.columns if column not in places}
    lacking = {name for name, column in absent.items() if column.required}
    if not places and lacking:
        wanted = ", ".join(column.name for column in layout.columns if column.required)
        findings.fault(problem(f"no header was found. Put a row above the data that names the columns: {wanted}."))
        return None
    for heading in others:
        if folded(heading) in _REMARKS:
            continue
        candidates = [c for c in absent.values() if c.required or layout.other_columns == "notice"]
        if meant := _meant(heading, candidates):
            lacking.discard(meant)
            remedy = f"Did you mean {meant}? If not, put # before the heading, and the column is passed over."
            findings.fault(problem(f"this is not a column of {layout.name}. {remedy}", heading[:80]))
        elif layout.other_columns == "notice":
            twin = _meant(heading, list(places))
            hint = f" Did you mean {twin}, which is there too?" if twin else suggestion(heading, absent)
            findings.notice(Problem(f"the column {shown(heading)} is not known, and is not used.{hint}", sheet.file))
    for name in sorted(lacking):
        findings.fault(problem(f"this column is missing. Add it. {absent[name].help}".strip(), name))
    return None if any(column.required for column in absent.values()) else places


def _meant(heading: str, candidates: list[Column]) -> str | None:
    for column in candidates:
        if folded(heading) in map(folded, column.mistaken):
            return column.name
    return misspelt(heading, [column.name for column in candidates])
