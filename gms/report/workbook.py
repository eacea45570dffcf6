"""The plan as a workbook. Its first sheet is a schedule that `gms check` and `--keep` can read."""

import io
from datetime import date, datetime
from pathlib import Path

import pandas as pd
from xlsxwriter import Workbook

from gms.report.findings import findings, verdict
from gms.report.inputs import input_facts, qualified
from gms.report.profit import parts_table
from gms.report.subjects import SolvedCase


def write_workbook(result: SolvedCase, path: Path) -> None:
    facts = [("Case", result.summary["case"]), ("Status", qualified(verdict(result), result.warnings))]
    facts += [("Warning", warning) for warning in result.warnings]
    facts += [*findings(result), *input_facts(result.summary.get("read"))]
    sheets = {
        "schedule": result.schedule,
        "summary": pd.DataFrame(facts, columns=["item", "finding"]),
        "decisions": result.decisions,
        "moves": result.moves,
        "periods": result.periods,
        "profit_parts": parts_table(result.summary),
    }
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        for name, table in sheets.items():
            if table is not None:
                _add_sheet(book, name, table)
        if result.warnings:
            book.get_worksheet_by_name("summary").activate()
    path.write_bytes(content.getvalue())


def _add_sheet(book: Workbook, name: str, table: pd.DataFrame) -> None:
    sheet = book.add_worksheet(name)
    heading = book.add_format({"bold": True, "bottom": 1, "bg_color": "#EAF2FA"})
    day = book.add_format({"num_format": "yyyy-mm-dd"})
    time = book.add_format({"num_format": "yyyy-mm-dd hh:mm"})
    text = book.add_format({"num_format": "@"})  # so that a name stays text when its cell is edited, too
    for k, (title, column) in enumerate(table.items()):
        sheet.write_string(0, k, title, heading)
        width = max(len(title), 9)
        for row, value in enumerate(column.astype(object).tolist(), start=1):
            if isinstance(value, str):
                sheet.write_string(row, k, value, text)
                width = max(width, len(value))
            elif isinstance(value, datetime):
                sheet.write_datetime(row, k, value, time)
                width = max(width, 15)
            elif isinstance(value, date):
                sheet.write_datetime(row, k, value, day)
            elif not pd.isna(value):
                sheet.write(row, k, value)
        sheet.set_column(k, k, min(width, 120) + 3)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
