"""`gms.import_case`: another tool's data, as a case."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from gms.cases.errors import InputError, Problem
from gms.cases.importers.completion import complete
from gms.cases.importers.draft import Choices, Draft
from gms.cases.importers.entsoe import Register, read_entsoe
from gms.cases.importers.matpower import read_matpower
from gms.cases.importers.notes import HEADINGS, Note
from gms.cases.importers.pypsa_files import read_pypsa
from gms.cases.importers.rts_gmlc import read_rts_gmlc
from gms.cases.load import CaseSource
from gms.cases.reading.conventions import Conventions
from gms.cases.schema import Case
from gms.cases.write import check_new_case, write_case
from gms.folders import check_out_file, result_file
from gms.models.network.minimums import fit_minimums
from gms.results.storage import writing
from gms.solvers.runtime.signals import postponed

READERS: dict[str, Callable[[Any, Conventions], Draft]] = {
    "matpower": read_matpower,
    "rts-gmlc": read_rts_gmlc,
    "pypsa": read_pypsa,
}
ENTSOE = "entsoe"
FORMATS = (*READERS, ENTSOE)
RECORD = "notes.txt"


@dataclass(frozen=True, eq=False)
class ImportResult:
    """`notes` has a row for all that was assumed, dropped or is to be checked: its kind, text and names.
    Those on what a case cannot represent also have its `mw`, and are the `warnings` of the summary and of `case`.

    `case` is None only for outage documents without a load.
    """

    case: Case | None
    notes: pd.DataFrame = field(repr=False)
    summary: dict[str, Any] = field(repr=False)


def import_case(
    format: str,
    source: Any,
    out: str | os.PathLike[str] | None = None,
    *,
    load: str | os.PathLike[str] | None = None,
    timezone: str | None = None,
    outage_weeks: float | None = None,
    forced_outage_rate: float | None = None,
    load_shape: CaseSource | None = None,
    price: float | None = None,
    period_hours: int | None = None,
    minimum_outputs: str = "fit",
    encoding: str | None = None,
    decimal_mark: str | None = None,
    date_order: str | None = None,
) -> ImportResult:
    """Make a case from a `matpower` file, an `rts-gmlc` folder, a `pypsa` file, folder or Network, or `entsoe` outage
    documents, which alone take a `load` file and a `timezone`.

    `out` is a new folder or .xlsx workbook to write; nothing that exists is replaced. The keywords fill in what the
    source lacks, or say how its text is written. Whatever is assumed or dropped is in the result's `notes`.
    """
    format = str(format).strip().lower().replace("_", "-").replace("entso-e", ENTSOE)
    if format not in FORMATS:
        raise InputError(f"{format!r} is not a format that gms imports. Use one of: {', '.join(FORMATS)}.")
    if format != ENTSOE and (load is not None or timezone is not None):
        raise InputError(f"--load and --timezone are for {ENTSOE} alone. Leave them out.")
    choices = Choices(outage_weeks, forced_outage_rate, load_shape, price, period_hours, minimum_outputs)
    path = None if out is None else check_new_case(out)
    record = None if path is None else _record_of(path)
    source, conventions = _existing(source, format), Conventions(encoding, decimal_mark, date_order)
    write: Callable[[Path], object]
    if format == ENTSOE:
        load_file = None if load is None else _existing(load, format, "load")
        register = read_entsoe(source, load_file, timezone, choices, conventions)
        draft, case, facts, write = register.draft, register.case, _register_facts(register), register.write
    else:
        draft = READERS[format](source, conventions)
        case = fit_minimums(complete(draft, choices), choices.minimum_outputs, draft.notes)
        facts, write = _sizes(case), partial(write_case, case)
    notes = draft.notes.in_order()
    warnings = [" ".join(note.worded().split()) for note in notes if note.mw]
    if case is not None and format == ENTSOE:
        warnings += case.warnings
    elif case is not None:
        case = replace(case, warnings=(*warnings, *case.warnings), notices=(*warnings, *case.notices))
    if path is not None and record is not None:
        with postponed():
            write(path)
            with writing(record), result_file(record) as file:
                file.write_text(_record_text(draft, notes), encoding="utf-8", errors="replace")
    rows = [{"kind": note.kind, "text": note.text, "names": list(note.names), "mw": note.mw} for note in notes]
    summary = {"case": draft.name, "format": format, **facts, "notes": rows}
    summary |= {"out": path and str(path), "record": record and str(record), "links": len(case.links) if case else 0}
    summary["warnings"] = warnings
    return ImportResult(case, pd.DataFrame(rows), summary)


import_ = import_case


def _existing(source: Any, format: str, noun: str = "source") -> Any:
    if not isinstance(source, str | os.PathLike):
        if format != "pypsa":
            raise InputError(f"The {noun} must be a path, not {type(source).__name__}.")
        return source
    path = Path(source).expanduser()
    if not (os.path.isfile(path) or os.path.isdir(path)):
        raise InputError(Problem("there is no such file or folder. Check the path.", file=str(source)))
    return path


def _record_of(path: Path) -> Path:
    """Where the notes go: into a folder, or beside a workbook."""
    record = path.with_suffix("." + RECORD) if path.suffix.lower() == ".xlsx" else path / RECORD
    if os.path.lexists(record):
        raise InputError(Problem("this exists already, and is left as it is. Choose another --out.", file=str(record)))
    check_out_file(record)
    return record


def _record_text(draft: Draft, notes: tuple[Note, ...]) -> str:
    lines = [f"Imported from {draft.file}."]
    for kind, heading in HEADINGS.items():
        if listed := [f"- {note.whole()}" for note in notes if note.kind == kind]:
            lines += ["", f"{heading}:", *listed]
    if draft.licence:
        lines += ["", "The source's own notice:", "", draft.licence]
    return "\n".join(lines) + "\n"


def _register_facts(register: Register) -> dict[str, Any]:
    units = register.draft.units
    facts: dict[str, Any] = {"units": len(units), "outages": 0, "buses": 0, "lines": 0, "periods": 0, "hours": None}
    facts |= {"capacity_mw": sum(unit.pmax_mw for unit in units), "peak_mw": None}
    if register.case is not None:
        facts |= _sizes(register.case)
    outages = len(register.tables["outages"]) - 1
    return facts | {"outages": outages, "documents_used": register.documents_used, "left_out": register.left_out}


def _sizes(case: Case) -> dict[str, Any]:
    counts = {name: len(getattr(case, name)) for name in ("units", "outages", "buses", "lines", "periods")}
    return counts | {
        "hours": case.hour_edges[-1],
        "capacity_mw": sum(unit.pmax_mw for unit in case.units),
        "peak_mw": max(period.load_mw for period in case.periods),
    }
