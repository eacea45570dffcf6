"""The plan as an iCalendar file (RFC 5545): one all-day event for each outage."""

import re
import uuid
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from gms import __version__
from gms.report.figures import figure, period_list
from gms.results.result import Result

_LINE_OCTETS = 75


def calendar_text(result: Result) -> str:
    """An outage keeps its UID from plan to plan, so that importing a replan moves its event."""
    case = result.summary["case"]
    lines = ["BEGIN:VCALENDAR", "VERSION:2.0", f"PRODID:-//gms//gms {__version__}//EN", "CALSCALE:GREGORIAN"]
    lines.append(f"X-WR-CALNAME:{_text(f'Maintenance plan: {case}')}")
    stamp = datetime.now(UTC).strftime("%Y%m%dT%H%M%SZ")
    out_mw = dict(zip(result.decisions["outage"], result.decisions["out_mw"], strict=True))
    for row in result.schedule.dropna(subset="start").itertuples():
        title = f"Maintenance of {row.unit}" + ("" if row.outage == row.unit else f": {row.outage}")
        periods = period_list(range(row.start, row.end + 1))
        lines += [
            "BEGIN:VEVENT",
            f"UID:{uuid.uuid5(uuid.NAMESPACE_OID, repr((case, row.outage)))}",
            f"DTSTAMP:{stamp}",
            f"DTSTART;VALUE=DATE:{row.start_date:%Y%m%d}",
            f"DTEND;VALUE=DATE:{row.end_date + timedelta(days=1):%Y%m%d}",  # the first day after the event
            f"SUMMARY:{_text(title)}",
            f"DESCRIPTION:{_text(f'{figure(out_mw[row.outage], 6)} MW out in {periods} of {case}.')}",
            "TRANSP:TRANSPARENT",
            "END:VEVENT",
        ]
    lines.append("END:VCALENDAR")
    return "".join(f"{piece}\r\n" for line in lines for piece in _folded(line))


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
