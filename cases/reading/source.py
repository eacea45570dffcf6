"""Several tables kept together: the files of a folder, or the sheets of a workbook."""

import os
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from gms.cases.errors import Problem
from gms.cases.reading.conventions import UNSTATED, Conventions
from gms.cases.reading.findings import Findings
from gms.cases.reading.layout import Layout
from gms.cases.reading.sheet import Sheet
from gms.cases.reading.spelling import folded, misspelt, suggestion, words
from gms.cases.reading.table import Table, read_table, sheet_of
from gms.cases.reading.text import read_bytes, refusal
from gms.cases.reading.workbook import Workbook, is_workbook

SETTINGS = "settings"
SETTINGS_FILE = "case.toml"
_TABLE_FILE = re.compile(r"(.*?)((\.(csv|tsv|txt|xlsx|xlsm|xls|ods|numbers))+(\.gz)?)\s*", re.IGNORECASE)
_NOT_TABLES = ("readme", "notes", "help", "guide", "license", "licence", "notice")

Opener = Callable[[Layout | None, Conventions], Sheet]


@dataclass
class Source:
    """`openers` holds the tables that are there, by their proper names. Set `conventions` before reading them."""

    path: Path
    findings: Findings
    openers: dict[str, Opener] = field(default_factory=dict)
    misspelt: set[str] = field(default_factory=set)
    settings_file: Path | None = None
    conventions: Conventions = UNSTATED
    suffix: str = ""

    def table(self, layout: Layout) -> Table:
        """The table, with no rows if it is absent. Faults go to `findings`."""
        file = layout.name + self.suffix
        if layout.name in self.openers:
            with self.findings.gathering():
                sheet = self.openers[layout.name](layout, self.conventions)
                return read_table(sheet, layout, self.findings, self.conventions)
        elif layout.name not in self.misspelt:
            if not layout.required:
                return Table(layout, file, self.findings)
            wanted = ", ".join(column.name for column in layout.columns if column.required)
            message = f"{file if self.suffix else 'the sheet ' + file} is missing. Add it, with the columns {wanted}."
            self.findings.fault(Problem(message, file=str(self.path)))
        return Table(layout, file, self.findings, readable=False)


def open_source(
    path: str | os.PathLike[str], layouts: Iterable[Layout], findings: Findings, *, ignored: Collection[str] = ()
) -> Source:
    """Find the tables of a folder or workbook. One that is neither declared nor `ignored` gets a notice, or a fault if
    it looks like a misspelling. Raises InputError if there is nothing to open."""
    source = Source(Path(path).expanduser(), findings)
    if os.path.isdir(source.path):
        source.suffix = ".csv"
        entries = _files(source)
    else:
        content = read_bytes(source.path, str(path))
        if not is_workbook(content):
            raise refusal(str(path), "this is neither a folder nor an .xlsx workbook. Name the folder that holds it.")
        book = Workbook(content, source.path.name)
        entries = [(title, f"{book.file}, sheet {title}", partial(_book_sheet, book, title)) for title in book.titles]
    known = {folded(name): name for name in (SETTINGS, *(layout.name for layout in layouts))}
    files: dict[str, str] = {}
    for title, file, opener in entries:
        if (name := known.get(folded(title))) and not title.startswith("#"):
            if files.setdefault(name, file) != file:
                findings.fault(Problem(f"{files[name]} is the table {name} too. Remove or rename one.", file))
            source.openers.setdefault(name, opener)
    absent = [name for name in known.values() if name not in files and not (name == SETTINGS and source.settings_file)]
    passed_over = {*known, *_NOT_TABLES, *map(folded, ignored)}
    for title, file, _ in entries:
        if title.startswith("#") or folded(title) in passed_over:
            continue
        # A second download is "outages (1)".
        if meant := misspelt(" ".join(word for word in words(title) if not word.isdigit()), absent):
            source.misspelt.add(meant)
            remedy = f"Did you mean {meant}{source.suffix}? If not, put # before its name, and it is passed over."
            findings.fault(Problem(f"this is not a known table. {remedy}", file))
        else:
            hint = suggestion(title, list(known.values()))
            findings.notice(Problem(f"this is not a known table, and is not used.{hint}", file))
    return source


def _files(source: Source) -> list[tuple[str, str, Opener]]:
    try:
        paths = sorted(path for path in source.path.iterdir() if not path.name.startswith((".", "~$", "#")))
    except OSError as error:
        raise refusal(str(source.path), f"cannot be read ({error.strerror}). Check its permissions.") from None
    source.settings_file = next((path for path in paths if path.name.strip().lower() == SETTINGS_FILE), None)
    entries: list[tuple[str, str, Opener]] = []
    for path in paths:
        if path == source.settings_file or path.is_dir():
            continue
        if not source.settings_file and (misspelt(path.name, [SETTINGS_FILE]) or path.name.lower() == "settings.toml"):
            remedy = f"Did you mean {SETTINGS_FILE}? If not, put # before its name."
            source.findings.fault(Problem(f"settings are not read from this file. {remedy}", path.name))
        elif path.suffix.lower() == ".toml":
            source.findings.notice(Problem(f"this is not used: settings are read from {SETTINGS_FILE}.", path.name))
        elif named := _TABLE_FILE.fullmatch(path.name):
            entries.append((named[1], path.name, partial(_file_sheet, path)))
    return entries


def _file_sheet(path: Path, layout: Layout | None, conventions: Conventions) -> Sheet:
    if path.exists() and not path.is_file():
        raise refusal(path.name, "this is not an ordinary file. Put the table itself in its place.")
    return sheet_of(read_bytes(path, path.name), path.name, layout, conventions)


def _book_sheet(book: Workbook, title: str, layout: Layout | None, conventions: Conventions) -> Sheet:
    return book.sheet(title)
