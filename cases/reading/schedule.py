"""A schedule: the start of each outage."""

from gms.cases.reading import limits
from gms.cases.reading.calendar import Calendar
from gms.cases.reading.findings import Findings
from gms.cases.reading.layout import Column, Layout
from gms.cases.reading.sheet import Sheet
from gms.cases.reading.spelling import Names
from gms.cases.reading.table import Row, read_table
from gms.cases.schema import Case, Schedule

SCHEDULE = Layout(
    "schedule",
    (
        Column("outage", "name", "The outage's name.", required=True),
        Column("start", "period", "Its first period or day. Empty: it is put off."),
        Column("start_date", "date"),
    ),
    unique=("outage",),
    other_columns="ignore",
    most_rows=limits.ITEMS,
)


def read_schedule(sheet: Sheet, case: Case, lenient: bool) -> Schedule:
    findings = Findings()
    table = read_table(sheet, SCHEDULE, findings, case.conventions)
    if table.readable and not table.given & {"start", "start_date"}:
        table.fault("this column is missing. A schedule needs the columns outage and start.", "start")
        findings.raise_faults()
    calendar = Calendar(case.start_date, case.hour_edges)
    names = Names((outage.name for outage in case.outages), "outage", "the case")
    needed = {outage.name for outage in case.outages if outage.deferral_cost is None}
    starts: dict[str, int | None] = {}
    for row in table:
        if row["outage"] is None:
            continue
        name = (names.find(row["outage"]) or row["outage"]) if lenient else row.refer("outage", names)
        if row.ok and name in starts:
            row.fault("outage", f"{name} has a row above already. Remove one of them.")
        start = starts[name] = _start(row, calendar)
        if lenient or not row.ok:
            continue
        if start is None and name in needed:
            row.fault("start", "the cell is empty, and the outage is not optional. Give its start.")
        elif start is not None and not 1 <= start <= calendar.count:
            row.fault("start", f"period {start} is outside the plan. Use one from 1 to {calendar.count}.")
    if not lenient and table.readable and (missing := [n for n in names.names if n in needed and n not in starts]):
        listed = ", ".join(missing[:10]) + (f" and {len(missing) - 10:,} more" if len(missing) > 10 else "")
        table.fault(f"there is no row for {listed}. Give every outage of the case its start.", "outage")
    findings.raise_faults()
    return starts if lenient else {name: starts.get(name) for name in names.names}


def _start(row: Row, calendar: Calendar) -> int | None:
    """A result has both a period and a date, and its reader may have edited either."""
    if "start" not in row.table.given:
        return calendar.period(row, "start_date")
    start = calendar.period(row, "start")
    if row.ok and row["start_date"] and calendar.start_date:
        day = row["start_date"]
        if start is None:
            return calendar.holding(day)
        if not calendar.holding(day) <= start <= calendar.ending(day):
            message = f"{day} is in period {calendar.holding(day)}, and start is {start}. Empty the one that is wrong."
            row.fault("start_date", message)
    return start
