"""ENTSO-E's unavailability documents, and the choice of those that stand."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from gms.cases.errors import InputError
from gms.cases.importers.entsoe_curves import Step, megawatts, steps_of, whole_number
from gms.cases.importers.entsoe_files import files_in
from gms.cases.importers.entsoe_omissions import Omissions
from gms.cases.importers.entsoe_xml import Element, roots_in
from gms.cases.importers.notes import Notes
from gms.cases.reading.spelling import shown

ROOT = "Unavailability_MarketDocument"
PLANT_TYPE, UNIT_TYPE = "A77", "A80"
FORCED = "A54"
# Why a document of each other type, or of each status, is left out.
_OTHER_TYPES = {"A76": "consumption", "A78": "transmission", "A79": "transmission"}
_VOID = {"A09": "cancelled", "A13": "withdrawn"}
_ACTIVE = "A05"
_PLANT = "production_RegisteredResource."
_UNIT = _PLANT + "pSRType.powerSystemResources."
_NAME_CHARACTERS = 100


@dataclass(frozen=True)
class Asset:
    """A generation unit, or a plant. Its code identifies it."""

    code: str
    name: str


@dataclass(frozen=True)
class AssetSeries:
    """What a document says of one asset: of `unit`, or of the whole `plant` if that is None."""

    plant: Asset
    unit: Asset | None
    nominal_mw: float
    steps: tuple[Step, ...]
    forced: bool
    production_type: str
    zone: str
    reason: str


@dataclass(frozen=True)
class Document:
    """One revision of an outage. One with a `fault` has no series, but still replaces earlier revisions."""

    mrid: str
    revision: int
    type: str
    status: str
    created: str = field(compare=False)
    place: str = field(compare=False)
    series: tuple[AssetSeries, ...] = ()
    fault: str | None = None
    doubts: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.mrid} revision {self.revision} ({self.place})"

    @property
    def out_mwh(self) -> float:
        return sum(
            max(series.nominal_mw - step.available_mw, 0) * (step.end - step.start).total_seconds() / 3600
            for series in self.series
            for step in series.steps
        )


def read_documents(source: Path, encoding: str | None, omissions: Omissions) -> Iterator[Document]:
    """Every outage document in a file, archive or folder. All else goes to `omissions`."""
    for file, content in files_in(source, omissions):
        for root in roots_in(content, file, encoding, omissions):
            if root.name == "Acknowledgement_MarketDocument":
                omissions.add("acknowledgement", f"{root.place}: {_reason(root) or 'no reason is given'}")
            elif elements := _outage_elements(root):
                for element in elements:
                    try:
                        yield _document(element)
                    except InputError as error:
                        omissions.add("unreadable", error)
            else:
                omissions.add("other_xml", f"{root.place}: {root.name}")


def standing(documents: Iterable[Document], omissions: Omissions, notes: Notes) -> list[Document]:
    """The latest revision of each outage of generation, unless that is void, in order of creation."""
    revisions = defaultdict(list)
    for document in documents:
        revisions[document.mrid].append(document)
    kept = []
    for versions in revisions.values():
        latest = max(versions, key=lambda d: (d.revision, d.fault is None, d.created, d.status not in _VOID, d.out_mwh))
        for other in versions:
            if other is latest:
                continue
            omissions.add("duplicate" if other == latest else "superseded", other)
            if other != latest and other.revision == latest.revision:
                text = "Copies of one revision differ. The last created is used, or else the one that takes most out."
                notes.check(text, [latest])
        if reason := _OTHER_TYPES.get(latest.type) or _VOID.get(latest.status):
            omissions.add(reason, latest)
        elif latest.fault:
            omissions.add("unreadable", f"{latest.fault} It is in {latest.mrid} revision {latest.revision}.")
        else:
            kept.append(latest)
            for doubt in latest.doubts:
                notes.check(doubt, [latest])
    return sorted(kept, key=lambda document: (document.created, document.mrid))


def _outage_elements(root: Element) -> list[Element]:
    """The root itself, or the documents that it wraps."""
    found, pending = [], [root]
    while pending:
        element = pending.pop()
        if element.name == ROOT:
            found.append(element)
        else:
            pending += reversed(element.children)
    return found


def _document(root: Element) -> Document:
    status = next((element.optional("value") or element.text for element in root.all("docStatus")), "") or _ACTIVE
    revision = whole_number(root.one("revisionNumber"), least=0)
    created = root.optional("createdDateTime")
    document = Document(root.one("mRID").text, revision, root.optional("type"), status, created, root.place)
    if document.type in _OTHER_TYPES:
        return document
    doubts = []
    if status != _ACTIVE and status not in _VOID:
        doubts.append(f"The status {shown(status)} is not known, and is taken as active.")
    try:
        if document.type not in (PLANT_TYPE, UNIT_TYPE):
            raise root.one("type").error(f"{shown(document.type)} is not a type of outage, A76 to A80.")
        if not root.all("TimeSeries"):
            raise root.error("TimeSeries is missing.")
        series = tuple(_series(element, _reason(root), document.type, doubts) for element in root.all("TimeSeries"))
    except InputError as error:
        return replace(document, fault=str(error))
    return replace(document, series=series, doubts=tuple(doubts))


def _series(element: Element, reason: str, type: str, doubts: list[str]) -> AssetSeries:
    unit = _asset(element, _UNIT) if type == UNIT_TYPE else None
    plant = unit if unit and not element.optional(_PLANT + "mRID") else _asset(element, _PLANT)
    rating = element.one(_UNIT + "nominalP")
    if (nominal_mw := megawatts(rating, rating.unit or "MAW")) <= 0:
        raise rating.error("this must be above 0.")
    return AssetSeries(
        plant,
        unit,
        nominal_mw,
        tuple(steps_of(element, doubts)),
        forced=element.optional("businessType") == FORCED,
        production_type=element.optional(_PLANT + "pSRType.psrType"),
        zone=element.optional("biddingZone_Domain.mRID"),
        reason=_reason(element) or reason,
    )


def _asset(series: Element, prefix: str) -> Asset:
    code = series.one(prefix + "mRID").text[:_NAME_CHARACTERS]
    name = " ".join(series.optional(prefix + "name").split()).strip("_ ")
    return Asset(code, name[:_NAME_CHARACTERS] or code)


def _reason(element: Element) -> str:
    return " ".join(word for reason in element.all("Reason") for word in reason.optional("text").split())[:500]
