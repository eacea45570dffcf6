"""The plan as an iCalendar file (RFC 5545): an event for each outage, all-day unless it has times."""

import math
import re
import uuid
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

from gms.cases.axis import zone_changes
from gms.dates import closing, opening
from gms.report.figures import figure, period_list
from gms.report.subjects import SolvedCase
from gms.version import __version__

_LINE_OCTETS = 75
_TIME = "%Y%m%dT%H%M%S"


def calendar_text(result: SolvedCase) -> str:
    """An outage keeps its UID from plan to plan, so that importing a replan moves its event."""
    case = result.summary["case"]
    lines = ["BEGIN:VCALENDAR", "VERSION:2.0", f"PRODID:-//gms//gms {__version__}//EN", "CALSCALE:GREGORIAN"]
    lines.append(f"X-WR-CALNAME:{_text(f'Maintenance plan: {case}')}")
    zone, planned = result.summary["settings"].get("timezone"), result.schedule.dropna(subset="start")
    if zone and len(planned):
        first, last = min(map(opening, planned["start_date"])), max(map(closing, planned["end_date"]))
        lines += _zone_lines(zone, first - timedelta(days=2), last + timedelta(days=2))
    stamp = datetime.now(UTC).strftime("%Y%m%dT%H%M%SZ")
    out_mw = dict(zip(result.decisions["outage"], result.decisions["out_mw"], strict=True))
    for row in planned.itertuples():
        title = f"Maintenance of {row.unit}" + ("" if row.outage == row.unit else f": {row.outage}")
        periods = period_list(range(row.start, row.end + 1))
        taken = "All" if math.isnan(out_mw[row.outage]) else f"{figure(out_mw[row.outage], 6)} MW"
        lines += [
            "BEGIN:VEVENT",
            f"UID:{uuid.uuid5(uuid.NAMESPACE_OID, repr((case, row.outage)))}",
            f"DTSTAMP:{stamp}",
            *_when(row.start_date, row.end_date, zone),
            f"SUMMARY:{_text(title)}",
            f"DESCRIPTION:{_text(f'{taken} out in {periods} of {case}.')}",
            "TRANSP:TRANSPARENT",
            "END:VEVENT",
        ]
    lines.append("END:VCALENDAR")
    return "".join(f"{piece}\r\n" for line in lines for piece in _folded(line))


def _when(first: date, last: date, zone: str | None) -> list[str]:
    """Without a zone, a time is what the reader's own clock shows."""
    form = ";VALUE=DATE:%Y%m%d"
    if isinstance(first, datetime) or isinstance(last, datetime):
        form = f";TZID={zone}:{_TIME}" if zone else f":{_TIME}"
    return [f"DTSTART{opening(first):{form}}", f"DTEND{closing(last):{form}}"]


def _zone_lines(zone: str, first: datetime, last: datetime) -> Iterator[str]:
    """The zone's offset at the first of these times in UTC, and each change until the last."""
    yield from ("BEGIN:VTIMEZONE", f"TZID:{zone}")
    for hour, shift_h in [(0.0, 0.0), *zone_changes(zone, first, (last - first) / timedelta(hours=1))]:
        moment = first + timedelta(hours=hour)
        local = moment.replace(tzinfo=UTC).astimezone(ZoneInfo(zone))
        before = local.astimezone(timezone((local.utcoffset() or timedelta()) - timedelta(hours=shift_h)))
        kind = "DAYLIGHT" if local.dst() else "STANDARD"
        yield from (f"BEGIN:{kind}", f"DTSTART:{before:{_TIME}}")
        yield from (f"TZOFFSETFROM:{before:%z}", f"TZOFFSETTO:{local:%z}", f"END:{kind}")
    yield "END:VTIMEZONE"


def _text(value: str) -> str:
    escaped = re.sub(r"\r\n|[\r\n]", r"\\n", re.sub(r"[\\;,]", r"\\\g<0>", value))
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f]", "\ufffd", escaped)


def _folded(line: str) -> Iterator[str]:
    """Pieces short enough for the format, never cut inside a character."""
    piece, octets = "", 0
    for character in line:
        size = len(character.encode())
        if octets + size > _LINE_OCTETS:
            yield piece
            piece, octets = " ", 1
        piece, octets = piece + character, octets + size
    yield piece
