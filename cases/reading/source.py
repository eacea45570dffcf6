"""Several tables kept together: the files of a folder, or the sheets of a workbook."""

import os
import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from gms.cases.errors import InputError, Problem
from gms.cases.reading.books import Book, cannot_read, is_workbook, open_book
from gms.cases.reading.conventions import UNSTATED, Conventions
from gms.cases.reading.findings import Findings
from gms.cases.reading.layout import Layout
from gms.cases.reading.sheet import Sheet
from gms.cases.reading.spelling import folded, misspelt
from gms.cases.reading.table import Table, read_table, sheet_of
from gms.cases.reading.text import read_bytes, refusal
from gms.cases.reading.titles import Entry, Opener, Titles

SETTINGS_FILE = "case.toml"
_TABLE_FILE = re.compile(r"(.*?)((\.(csv|tsv|txt|xlsx|xlsm|xls|ods|numbers))+(\.gz)?)\s*", re.IGNORECASE)
_OTHER_FILES = (".xlsb", ".fods", ".pdf", ".html", ".htm", ".xml", ".json", ".parquet", ".doc", ".docx", ".zip")
_SMALL_BYTES = 1_000_000
_NEVER_SPARE = "outages"


@dataclass
class Source:
    """`openers` holds the tables that are there, by their proper names. Set `conventions` before reading them.

    An earlier release passed over the `tolerant` tables. The `spare` ones may be empty without a warning, and so may
    all, if that is None. `tables` keeps each as it was last read.
    """

    path: Path
    findings: Findings
    openers: dict[str, Opener] = field(default_factory=dict)
    misspelt: set[str] = field(default_factory=set)
    settings_file: Path | None = None
    conventions: Conventions = UNSTATED
    suffix: str = ""
    noun: str = "sheet"
    settings: Mapping[str, Any] | None = None
    files: dict[str, str] = field(default_factory=dict)
    tolerant: set[str] = field(default_factory=set)
    spare: set[str] | None = None
    tables: dict[str, Table] = field(default_factory=dict)

    def table(self, layout: Layout) -> Table:
        """The table, with no rows if it is absent. Faults go to `findings`."""
        file = layout.name + self.suffix
        if layout.name in self.openers:
            with self.findings.gathering():
                return self._read(layout)
        elif layout.name not in self.misspelt:
            if not layout.required:
                return Table(layout, file, self.findings)
            wanted = ", ".join(column.name for column in layout.columns if column.required)
            missing = file if self.suffix else f"the {self.noun} {file}"
            self.findings.fault(Problem(f"{missing} is missing. Add it, with the columns {wanted}.", str(self.path)))
        return Table(layout, file, self.findings, readable=False)

    def _read(self, layout: Layout) -> Table:
        sheet = self.openers[layout.name](layout, self.conventions)
        if layout.name in self.tolerant or layout.usual.strays:
            layout = replace(layout, tolerant=layout.name in self.tolerant, beside=frozenset(self.files))
        table = self.tables[layout.name] = read_table(sheet, layout, self.findings, self.conventions)
        spare = self.spare is None or (layout.name in self.spare and table.header is not None)
        if table.readable and not table and not spare:
            table.warn("this table is empty, and is not used. Fill it in, remove it, or put # before its name.")
        return table

    def take(self, entries: list[Entry], layouts: Iterable[Layout], ignored: Collection[str] = ()) -> None:
        """Give each entry to the table that it is, and speak of the others."""
        titles = Titles(layouts, self.findings, self.suffix, has_settings=self.settings_file is not None)
        titles.sort(entries, ignored)
        self.openers = {name: entry.opener for name, entry in titles.found.items()}
        self.files = {name: entry.file for name, entry in titles.found.items()}
        self.misspelt, self.tolerant, self.spare = titles.misspelt, titles.tolerant, set()


def open_source(
    path: str | os.PathLike[str], layouts: Iterable[Layout], findings: Findings, *, ignored: Collection[str] = ()
) -> Source:
    """Find the tables of a folder or workbook. One that is neither declared nor `ignored` gets a notice, a warning if
    it looks like a table that is absent, or a fault if it looks like a misspelling. Raises InputError if there is
    nothing to open."""
    source = Source(Path(path).expanduser(), findings)
    if os.path.isdir(source.path):
        if source.path.suffix.lower() == ".numbers" and os.path.exists(source.path / "Index.zip"):
            raise refusal(str(path), cannot_read("an Apple Numbers document"))
        source.suffix = ".csv"
        entries = _files(source)
        is_template = _has_guide(source.path / "README.txt")
    else:
        content = read_bytes(source.path, str(path))
        if not is_workbook(content, str(path)):
            raise refusal(str(path), "this is neither a folder nor a workbook. Name the folder that holds it.")
        book, small = open_book(content, source.path.name), len(content) < _SMALL_BYTES
        entries = [Entry(t, f"{book.file}, sheet {t}", partial(_book_sheet, book, t), small) for t in book.titles]
        is_template = "guide" in map(folded, book.titles)
    source.take(entries, layouts, ignored)
    if is_template:
        source.spare = set(source.files) - {_NEVER_SPARE}
    return source


def _has_guide(readme: Path) -> bool:
    """Whether this is the text that explains a new case, which comes with every table."""
    with suppress(InputError):
        return os.path.isfile(readme) and b"\nunits.csv: " in read_bytes(readme, readme.name, _SMALL_BYTES)
    return False


def _files(source: Source) -> list[Entry]:
    try:
        paths = sorted(path for path in source.path.iterdir() if not path.name.startswith((".", "~$", "#")))
    except OSError as error:
        raise refusal(str(source.path), f"cannot be read ({error.strerror}). Check its permissions.") from None
    source.settings_file = next((path for path in paths if path.name.strip().lower() == SETTINGS_FILE), None)
    entries = []
    for path in paths:
        if path == source.settings_file or path.is_dir():
            continue
        if not source.settings_file and (misspelt(path.name, [SETTINGS_FILE]) or path.name.lower() == "settings.toml"):
            remedy = f"Did you mean {SETTINGS_FILE}? If not, put # before its name."
            source.findings.fault(Problem(f"settings are not read from this file. {remedy}", path.name))
        elif path.suffix.lower() == ".toml":
            say = source.findings.notice if source.settings_file else source.findings.warn
            say(Problem(f"this is not used: settings are read from {SETTINGS_FILE}.", path.name))
        elif named := _TABLE_FILE.fullmatch(path.name):
            small = os.path.isfile(path) and path.stat().st_size < _SMALL_BYTES
            entries.append(Entry(named[1], path.name, partial(_file_sheet, path), small))
        elif path.suffix.lower() in _OTHER_FILES:
            entries.append(Entry(path.stem, path.name, partial(_file_sheet, path), readable=False))
    return entries


def _file_sheet(path: Path, layout: Layout | None, conventions: Conventions) -> Sheet:
    if path.exists() and not path.is_file():
        raise refusal(path.name, "this is not an ordinary file. Put the table itself in its place.")
    return sheet_of(read_bytes(path, path.name), path.name, layout, conventions)


def _book_sheet(book: Book, title: str, layout: Layout | None, conventions: Conventions) -> Sheet:
    return book.sheet(title)
