"""The units that outage documents name, and what is out of each, as segments that never overlap."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import pairwise

from gms.cases.importers.draft import unused_name
from gms.cases.importers.entsoe_documents import AssetSeries, Document
from gms.cases.importers.notes import Notes
from gms.cases.reading.spelling import folded


@dataclass(frozen=True)
class Segment:
    """`out_mw` is out from `start` up to `end`, by this series of the document `mrid`."""

    start: datetime
    end: datetime
    out_mw: float
    mrid: str
    series: AssetSeries


@dataclass(eq=False)
class FleetUnit:
    """A generation unit, a plant with no unit named, or the rest of a plant beyond its named units."""

    code: str
    name: str
    pmax_mw: float
    production_type: str
    segments: list[Segment] = field(default_factory=list)


# A series, with the mRID of its document.
Report = tuple[str, AssetSeries]


def fleet_of(documents: list[Document], notes: Notes) -> list[FleetUnit]:
    """`documents` are in order of creation, and the last to name an asset gives its name and its plant."""
    of_unit: dict[str, list[Report]] = defaultdict(list)
    of_plant: dict[str, list[Report]] = defaultdict(list)
    for document in documents:
        for series in document.series:
            reports = of_unit[series.unit.code] if series.unit else of_plant[series.plant.code]
            reports.append((document.mrid, series))
    members = defaultdict(list)
    for code in sorted(of_unit):
        members[of_unit[code][-1][1].plant.code].append(of_unit[code])
    fleet = []
    for code in sorted({*members, *of_plant}):
        fleet += _plant(members[code], of_plant[code], notes)
    _name_apart(fleet, notes)
    return sorted(fleet, key=lambda unit: unit.name)


def _extend(segments: list[Segment], segment: Segment) -> None:
    """Add the next segment in time. One that only continues the last is joined to it."""
    if segments and segments[-1].end == segment.start and _what(segments[-1]) == _what(segment):
        segments[-1] = replace(segments[-1], end=segment.end)
    else:
        segments.append(segment)


def _what(segment: Segment) -> tuple[str, bool, float]:
    return segment.mrid, segment.series.forced, segment.out_mw


def _plant(unit_reports: list[list[Report]], plant_reports: list[Report], notes: Notes) -> list[FleetUnit]:
    units = [_rated(reports, notes) for reports in unit_reports]
    own = {unit: _lowest(reports, unit.pmax_mw) for unit, reports in zip(units, unit_reports, strict=True)}
    if not plant_reports:
        for unit in units:
            unit.segments = own[unit]
        return units
    plant = _rated(plant_reports, notes)
    if not units:
        plant.segments = _lowest(plant_reports, plant.pmax_mw)
        return [plant]
    notes.assume(
        "Where a plant (A77) and its units (A80) both report, the larger loss counts, never the sum. "
        "What only the plant reports is taken from the rest of the plant, and then from its named units.",
        [plant.name],
    )
    rest_mw = round(plant.pmax_mw - sum(unit.pmax_mw for unit in units), 6)
    if rest_mw > 0:
        own = {replace(plant, name=f"{plant.name} rest", pmax_mw=rest_mw): [], **own}
    elif rest_mw < 0:
        notes.check("The plant is rated below the sum of its units. That sum is taken as its size.", [plant.name])
    _share_out(own, _lowest(plant_reports, sum(unit.pmax_mw for unit in own)))
    return list(own)


def _rated(reports: list[Report], notes: Notes) -> FleetUnit:
    latest = reports[-1][1]
    asset = latest.unit or latest.plant
    ratings = sorted({series.nominal_mw for _, series in reports})
    if len(ratings) > 1:
        notes.check(
            "The documents give several ratings (nominalP). The highest is the size, "
            "and each outage leaves the MW that its document states.",
            [f"{asset.name} ({' or '.join(f'{mw:g}' for mw in ratings)} MW)"],
        )
    return FleetUnit(asset.code, asset.name, ratings[-1], latest.production_type)


def _lowest(reports: list[Report], size_mw: float) -> list[Segment]:
    """At each moment, the report that leaves an asset least. Of equal ones it is the first to begin."""
    stated = [
        Segment(step.start, step.end, round(size_mw - step.available_mw, 6), mrid, series)
        for mrid, series in reports
        for step in series.steps
        if step.available_mw < series.nominal_mw
    ]
    stated.sort(key=lambda segment: (segment.end, segment.mrid), reverse=True)
    segments: list[Segment] = []
    for start, end, under_way in _stretches(stated):
        deepest = max((stated[k] for k in under_way), key=lambda segment: segment.out_mw)
        _extend(segments, replace(deepest, start=start, end=end))
    return segments


def _share_out(own: dict[FleetUnit, list[Segment]], plant: list[Segment]) -> None:
    """Give each unit its own segments, deepened in turn by what the plant reports beyond their sum."""
    owners: list[FleetUnit | None] = [unit for unit, segments in own.items() for _ in segments]
    owners += [None] * len(plant)
    stated = [segment for segments in (*own.values(), plant) for segment in segments]
    for start, end, under_way in _stretches(stated):
        current = {owners[k]: replace(stated[k], start=start, end=end) for k in under_way}
        whole = current.pop(None, None)
        beyond_mw = whole.out_mw - sum(segment.out_mw for segment in current.values()) if whole else 0.0
        for unit in own:
            segment = current.get(unit)
            own_mw = segment.out_mw if segment else 0.0
            extra_mw = round(min(beyond_mw, unit.pmax_mw - own_mw), 6)
            if whole and extra_mw > 0:
                segment = replace(whole, out_mw=round(own_mw + extra_mw, 6))
                beyond_mw -= extra_mw
            if segment:
                _extend(unit.segments, segment)


def _stretches(segments: list[Segment]) -> Iterator[tuple[datetime, datetime, list[int]]]:
    """Each stretch of time in which the same segments are under way, with their indices in order of start."""
    starting = defaultdict(list)
    for k, segment in enumerate(segments):
        starting[segment.start].append(k)
    under_way: list[int] = []
    for start, end in pairwise(sorted({*starting, *(segment.end for segment in segments)})):
        under_way = [k for k in under_way if segments[k].end > start] + starting[start]
        if under_way:
            yield start, end, under_way


def _name_apart(fleet: list[FleetUnit], notes: Notes) -> None:
    counts, taken = Counter(folded(unit.name) for unit in fleet), set[str]()
    for unit in fleet:
        if counts[folded(unit.name)] > 1:
            unit.name = f"{unit.name} ({unit.code})"
            notes.assume("Units that share a name are told apart by their codes.", [unit.name])
        unit.name = unused_name(unit.name, taken)
