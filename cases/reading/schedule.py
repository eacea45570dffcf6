"""A schedule: the start of each outage."""

from gms.cases.reading import limits
from gms.cases.reading.calendar import Calendar
from gms.cases.reading.findings import Findings
from gms.cases.reading.header import find_header
from gms.cases.reading.layout import Column, Layout
from gms.cases.reading.sheet import Sheet
from gms.cases.reading.spelling import Names, folded
from gms.cases.reading.table import Row, Table, read_table
from gms.cases.schema import Case

_OUTAGE = Column("outage", "name", "The outage's name.", required=True)


def _layout(*columns: Column) -> Layout:
    return Layout("schedule", (_OUTAGE, *columns), unique=("outage",), other_columns="ignore", most_rows=limits.ITEMS)


SCHEDULE = _layout(Column("start", "period", "Its first period or day. Empty: it is put off."))
_DATES = _layout(Column("start_date", "date"), Column("end_date", "date"))
_BY_DATE = _layout(Column("start_date", "date"))


class Starts(dict[str, int | None]):
    """A schedule, with what its reader assumed."""

    notices: tuple[str, ...] = ()


def read_schedule(sheet: Sheet, case: Case, lenient: bool) -> Starts:
    findings = Findings()
    header = find_header(sheet, SCHEDULE)
    headings = {folded(str(cell)) for cell in sheet.rows[header]} if header is not None else set()
    column = "start_date" if "start" not in headings and "startdate" in headings else "start"
    table = read_table(sheet, SCHEDULE if column == "start" else _BY_DATE, findings, case.conventions)
    if table.readable and column not in table.given:
        table.fault("this column is missing. A schedule needs the columns outage and start.", "start")
        findings.raise_faults()
    calendar = Calendar(case.axis)
    names = Names((outage.name for outage in case.outages), "outage", "the case")
    rows: dict[str, Row] = {}
    starts = Starts()
    for row in table:
        name = (names.find(row["outage"] or "") or row["outage"]) if lenient else row.refer("outage", names)
        if name is not None:
            if rows.setdefault(name, row) is not row and row.ok:
                row.fault("outage", f"row {rows[name].number} is for {name} too. Remove one of them.")
            starts[name] = calendar.period(row, column)
    if column == "start" and "startdate" in headings and case.start_date:
        _compare_dates(read_table(sheet, _DATES, Findings(), case.conventions), case, rows, starts)
    if not lenient and table.readable:
        _check_whole(table, column, case, rows, starts)
        starts = Starts({name: starts.get(name) for name in names.names})
    findings.raise_faults()
    starts.notices = findings.notices
    return starts


def _compare_dates(dates: Table, case: Case, rows: dict[str, Row], starts: Starts) -> None:
    """A result gives each start as a period and as a date, and its reader may edit either. The period counts."""
    calendar = Calendar(case.axis)
    dated = {row.number: row for row in dates if row.ok and row["start_date"]}
    for outage in case.outages:
        row, start = rows.get(outage.name), starts.get(outage.name)
        if row is None or not row.ok or row.number not in dated:
            continue
        first, last = dated[row.number]["start_date"], dated[row.number]["end_date"]
        if start is not None and calendar.holding(first) <= start <= calendar.ending(first):
            continue
        clash = f"{first} is in period {calendar.holding(first)}, and start is {'empty' if start is None else start}."
        if last and calendar.ending(last) - outage.duration + 1 == start:  # so it is the date alone that was edited
            row.fault("start_date", f"{clash} To move the outage, put the new date or period in start.")
        else:
            row.notice("start_date", f"{clash} The date is not used; to go by dates, remove the column start.")


def _check_whole(table: Table, column: str, case: Case, rows: dict[str, Row], starts: Starts) -> None:
    missing = []
    for outage in case.outages:
        row, start = rows.get(outage.name), starts.get(outage.name)
        if row is None:
            missing += [outage.name] * (outage.deferral_cost is None)
        elif row.ok and start is None and outage.deferral_cost is None:
            row.fault(column, "the cell is empty, and the outage is not optional. Give its start.")
        elif start is not None and not 1 <= start <= len(case.periods):
            row.fault(column, f"period {start} is outside the plan. Use one from 1 to {len(case.periods)}.")
    if missing:
        listed = ", ".join(missing[:10]) + (f" and {len(missing) - 10:,} more" if len(missing) > 10 else "")
        table.fault(f"there is no row for {listed}. Give every outage of the case its start.", "outage")
