"""A schedule: the start of each outage."""

from datetime import date, datetime, time

from gms.cases.axis import DAY_H, SLACK_H, Moment
from gms.cases.reading import limits
from gms.cases.reading.calendar import Calendar, written
from gms.cases.reading.findings import Findings
from gms.cases.reading.header import find_header
from gms.cases.reading.layout import Column, Layout
from gms.cases.reading.sheet import Sheet
from gms.cases.reading.spelling import Names, folded
from gms.cases.reading.table import Row, Table, read_table
from gms.cases.schema import Case, DatedStart, Outage
from gms.cases.timing import interval_h, last_period, true_dates


def _layout(start: Column, start_date: Column) -> Layout:
    columns = (
        Column("outage", "name", "The outage's name.", required=True),
        start,
        start_date,
        Column("end", "period", tolerant=True),
        Column("end_date", "time", tolerant=True),
    )
    return Layout("schedule", columns, unique=("outage",), other_columns="ignore", most_rows=limits.ITEMS)


_START = Column("start", "period", "Its first period or day. Empty: it is put off.")
SCHEDULE = _layout(_START, Column("start_date", "time", tolerant=True))
_BY_DATE = _layout(_START, Column("start_date", "time"))


class ReadSchedule(dict[str, int | None]):
    """A schedule, with what its reader assumed. `warnings` are among the `notices`."""

    notices: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def read_schedule(sheet: Sheet, case: Case, lenient: bool) -> ReadSchedule:
    findings = Findings()
    header = find_header(sheet, SCHEDULE)
    numbered = header is not None and "start" in {folded(str(cell)) for cell in sheet.rows[header]}
    table = read_table(sheet, SCHEDULE if numbered else _BY_DATE, findings, case.conventions)
    if table.readable and not table.given & {"start", "start_date"}:
        table.fault("this column is missing. A schedule needs the columns outage and start.", "start")
        findings.raise_faults()
    rows, outages = _rows_by_name(table, case, lenient), {outage.name: outage for outage in case.outages}
    column = "start" if "start" in table.given and not _in_other_periods(table, case) else "start_date"
    starts = ReadSchedule({name: _start(row, column, outages.get(name), case) for name, row in rows.items()})
    for name in filter(outages.__contains__, rows):
        if rows[name].ok and column == "start" and case.start_date:
            starts[name] = _with_start_date(rows[name], outages[name], starts[name], case)
        if rows[name].ok and (start := starts[name]) is not None:
            _compare_end(rows[name], column, outages[name], start, case)
            if isinstance(start, DatedStart):
                begins = written(case.axis.moment_at(case.axis.within(start, start.offset_h)))
                rows[name].notice(column, f"it begins on {begins}, and takes every period that it touches from then.")
    if not lenient and table.readable:
        _check_whole(table, column, case, rows, starts)
        starts = ReadSchedule({name: starts.get(name) for name in outages})
    findings.raise_faults()
    if case.strict:
        findings.raise_warnings()
    starts.notices, starts.warnings = findings.notices, findings.warnings
    return starts


def _rows_by_name(table: Table, case: Case, lenient: bool) -> dict[str, Row]:
    """Less the rows of requests that the case left out, as they lie outside its plan."""
    names = Names((outage.name for outage in case.outages), "outage", "the case")
    left_out = {record["outage"] for record in case.written.left_out.get("outages", ())} - names.names.keys()
    rows: dict[str, Row] = {}
    for row in table:
        if row["outage"] in left_out:
            continue
        name = (names.find(row["outage"] or "") or row["outage"]) if lenient else row.refer("outage", names)
        if name is not None and rows.setdefault(name, row) is not row and row.ok:
            row.fault("outage", f"row {rows[name].number} is for {name} too. Remove one of them.")
    return rows


def _in_other_periods(table: Table, case: Case) -> bool:
    """Whether it is a plan that was made at another `period_length`, so that only its dates mean anything here."""
    if case.period_length_h is None:
        return False
    calendar = Calendar(case.axis)
    pairs = [(row["start"], row["start_date"], row["end"], row["end_date"]) for row in table]
    pairs = [pair for pair in pairs if None not in pair and isinstance(pair[0], int) and isinstance(pair[2], int)]
    elsewhere = [calendar.holding(first) != start and calendar.ending(last) != end for start, first, end, last in pairs]
    ends_kept = [calendar.ending(last) == end for _, _, end, last in pairs]
    if other := sum(elsewhere) > sum(ends_kept):
        table.notice("its periods are not those of this case, so its dates are used.", "start")
    return other


def _start(row: Row, column: str, outage: Outage | None, case: Case) -> int | None:
    given, calendar = row[column], Calendar(case.axis)
    if not isinstance(given, date):
        return given
    if not calendar.reads_dates(row, column, given):
        return None
    return calendar.holding(given) if outage is None else start_on(case, outage, given)


def start_on(case: Case, outage: Outage, moment: Moment) -> int:
    """The start that has an outage begin at this moment. A bare date leaves it the time of day that it asked for."""
    axis, given = case.axis, outage.given_start
    if given is not None and not isinstance(moment, datetime):
        moment = datetime.combine(moment, axis.time_at(float(interval_h(axis, outage, given)[0])).time())
    hour = axis.hour_of(moment)
    if -DAY_H < hour < 0 and outage.offset_h >= 0 and axis.days_of(hour, hour)[0] == case.start_date:
        hour = 0.0  # the plan itself begins later on that day
    period = int(axis.period_at(hour))
    for start in (given or period, period):
        if abs(interval_h(axis, outage, start)[0] - hour) < 2 * SLACK_H:
            return start
    return DatedStart(period, axis.offset_in(period, hour))


def _with_start_date(row: Row, outage: Outage, start: int | None, case: Case) -> int | None:
    """A result gives each start as a period and as a date, and its reader may edit either. The period counts, and a
    date within it says when in that period."""
    first, last, calendar = row["start_date"], row["end_date"], Calendar(case.axis)
    if first is None or (by_date := start_on(case, outage, first)) == start == row["start"] == int(by_date):
        day_of_period = start is not None and first == case.axis.time_at(case.axis.begin_of(start)).date()
        return start if first is None or day_of_period else by_date
    if start is not None and calendar.holding(first) <= start <= max(calendar.ending(first), by_date):
        return start
    given = "empty" if start is None else written(row["start"])
    clash = f"{written(first)} is in period {calendar.holding(first)}, and start is {given}."
    if last and start is not None and calendar.ending(last) == last_period(case.axis, outage, start):
        # So it is the date alone that was edited.
        row.fault("start_date", f"{clash} To move the outage, put the new date or period in start.")
    else:
        row.notice("start_date", f"{clash} The date is not used; to go by dates, remove the column start.")
    return start


def _compare_end(row: Row, column: str, outage: Outage, start: int, case: Case) -> None:
    """An outage's length is the case's, so an end that says otherwise is passed over, and must not be in silence."""
    last, dates = last_period(case.axis, outage, start), true_dates(case, outage, start)
    stale_dates = column == "start" and (row["start_date"] is not None or not dates)
    for name in ("end", "end_date"):
        end = row[name]
        if end is None or (name == "end_date" and stale_dates and not _dates_are_its_own(row, outage, start, case)):
            continue
        if isinstance(end, int):
            fits, own = end == last or (column != "start" and "start" in row.table.given), f"in period {last}"
        else:
            fits, own = not dates or _ends_on(end, outage, start, case), f"on {dates and written(dates[1])}"
        if not fits:
            remedy = "To change its length, edit the case."
            row.warn(name, f"{written(end)} is not used: by its length in the case, the outage ends {own}. {remedy}")
            return


def _dates_are_its_own(row: Row, outage: Outage, start: int, case: Case) -> bool:
    return case.start_date is not None and start_on(case, outage, row["start_date"]) == start


def _ends_on(end: Moment, outage: Outage, start: int, case: Case) -> bool:
    """At its true end, or at the end of its last period."""
    axis = case.axis
    ends_h = (float(interval_h(axis, outage, start)[1]), axis.begin_of(last_period(axis, outage, start) + 1))
    if isinstance(end, datetime) and (end.time() != time() or end.tzinfo):
        return any(abs(axis.hour_of(end, closing=True) - hour) <= 1 / 60 for hour in ends_h)
    last_day = axis.time_at(axis.hour_of(end, closing=True) - 1 / 60).date()
    return any(axis.days_of(hour, hour)[1] == last_day for hour in ends_h)


def _check_whole(table: Table, column: str, case: Case, rows: dict[str, Row], starts: ReadSchedule) -> None:
    missing = []
    for outage in case.outages:
        row, start = rows.get(outage.name), starts.get(outage.name)
        if row is None:
            if outage.deferral_cost is None:
                missing.append(outage.name)
        elif row.ok and start is None and outage.deferral_cost is None:
            row.fault(column, "the cell is empty, and the outage is not optional. Give its start.")
        elif start is not None and not 1 <= start <= len(case.periods):
            row.fault(column, f"period {start} is outside the plan. Use one from 1 to {len(case.periods)}.")
    if missing:
        listed = ", ".join(missing[:10]) + (f" and {len(missing) - 10:,} more" if len(missing) > 10 else "")
        table.fault(f"there is no row for {listed}. Give every outage of the case its start.", "outage")
