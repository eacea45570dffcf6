"""The files and documents that an ENTSO-E import leaves out, by reason."""

from gms.cases.importers.notes import Notes

REASONS = {
    "unreadable": "Unreadable, so any outage in them is missing from the case",
    "too_large": "Past the limits on size, so any outage in them is missing from the case",
    "cancelled": "Cancelled (A09)",
    "withdrawn": "Withdrawn as errors (A13)",
    "superseded": "Superseded by a later revision",
    "duplicate": "Duplicates of a document that was read",
    "transmission": "About transmission (A78, A79), from which no MW of generation follow",
    "consumption": "About consumption (A76)",
    "nothing_out": "With nothing out, as the whole rating stays available",
    "covered": "Covered by other documents, which take out as much or more throughout",
    "outside_horizon": "Outside the load's horizon",
    "acknowledgement": "Acknowledgements, which the platform sends in place of data",
    "other_xml": "XML that is no outage document",
    "other_file": "Files that are not XML, zip or gzip",
}
_DOUBTFUL = ("unreadable", "too_large")


class Omissions:
    def __init__(self) -> None:
        self._items: dict[str, list[str]] = {reason: [] for reason in REASONS}

    def add(self, reason: str, item: object) -> None:
        self._items[reason].append(str(item))

    def by_reason(self) -> dict[str, list[str]]:
        return {reason: items for reason, items in self._items.items() if items}

    def note(self, notes: Notes) -> None:
        for reason, items in self.by_reason().items():
            record = notes.check if reason in _DOUBTFUL else notes.drop
            record(f"{REASONS[reason]}: {len(items):,} left out.", items)
