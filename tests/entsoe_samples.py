"""Made-up ENTSO-E outage documents and load exports. Hours count from START."""

import io
import zipfile
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

START = datetime(2027, 3, 1, tzinfo=UTC)
_PLANT = "production_RegisteredResource."
_UNIT = _PLANT + "pSRType.powerSystemResources."


def at(hour):
    return START + timedelta(hours=hour)


def tag(name, *content):
    return f"<{name}>{''.join(map(str, content))}</{name}>\n"


def period(start=0, end=10, points=((1, 0),), resolution="PT60M"):
    interval = tag(
        "timeInterval", tag("start", f"{at(start):%Y-%m-%dT%H:%MZ}"), tag("end", f"{at(end):%Y-%m-%dT%H:%MZ}")
    )
    listed = (tag("Point", tag("position", position), tag("quantity", mw)) for position, mw in points)
    return tag("Available_Period", interval, tag("resolution", resolution), *listed)


def series(*periods, unit="U1", name=None, plant="P", nominal=100, kind="A53", curve="A03"):
    """Of the whole plant if `unit` is None."""
    return tag(
        "TimeSeries",
        tag("mRID", 1),
        tag("businessType", kind),
        tag("quantity_Measure_Unit.name", "MAW"),
        tag("curveType", curve),
        tag(_PLANT + "mRID", f"code-{plant}"),
        tag(_PLANT + "name", f"{plant}___"),
        tag(_PLANT + "pSRType.psrType", "B04"),
        tag(_UNIT + "mRID", f"code-{unit}") + tag(_UNIT + "name", name or f"{unit}__") if unit else "",
        f'<{_UNIT}nominalP unit="MAW">{nominal}</{_UNIT}nominalP>\n',
        *(periods or [period()]),
    )


def document(*many, mrid="a", revision=1, type="A80", status=None, created="2027-01-01", version="3:0"):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<Unavailability_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-6:outagedocument:{version}">\n'
        + tag("mRID", mrid)
        + tag("revisionNumber", revision)
        + tag("type", type)
        + tag("createdDateTime", f"{created}T00:00:00Z")
        + (tag("docStatus", tag("value", status)) if status else "")
        + "".join(many or [series()])
        + "</Unavailability_MarketDocument>\n"
    )


def outage(mrid, start, end, available=0, *, unit="U1", nominal=100, plant="P", name=None, kind="A53", **header):
    """A document of one level."""
    one = series(period(start, end, [(1, available)]), unit=unit, nominal=nominal, plant=plant, name=name, kind=kind)
    return document(one, mrid=mrid, type="A80" if unit else "A77", **header)


def zipped(files, method=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def export(first=-1, hours=72, mw=lambda hour: 80):
    """The platform's table of load, in Central European time. The hour that the clock skips is an empty row."""
    lines = ['"Time (CET/CEST)","Day-ahead Total Load Forecast [MW] - BZN|XX","Actual Total Load [MW] - BZN|XX"']
    for hour in range(first, first + hours):
        begins, ends = (at(h).astimezone(ZoneInfo("Europe/Berlin")).replace(tzinfo=None) for h in (hour, hour + 1))
        after = begins + timedelta(hours=1)
        lines.append(f'"{begins:%d.%m.%Y %H:%M} - {after:%d.%m.%Y %H:%M}","1","{mw(hour)}"')
        if ends > after:
            lines.append(f'"{after:%d.%m.%Y %H:%M} - {ends:%d.%m.%Y %H:%M}","",""')
    return "\n".join(lines) + "\n"
