"""Whether a folder holds a case, as the readers see it."""

from collections.abc import Collection, Iterable
from pathlib import Path

from gms.cases.distribution.format import LAYOUTS as DISTRIBUTION_LAYOUTS
from gms.cases.errors import InputError
from gms.cases.reading.case_format import LAYOUTS
from gms.cases.reading.findings import Findings
from gms.cases.reading.layout import Layout
from gms.cases.reading.source import open_source
from gms.cases.reading.spelling import folded

# The table that each kind of case cannot do without, and all of its tables.
_KINDS = {"units": LAYOUTS, "sections": DISTRIBUTION_LAYOUTS}


def is_distribution_case(folder: Path) -> bool:
    """And no case of units as well."""
    return "sections" in _tables(folder, DISTRIBUTION_LAYOUTS) and "units" not in _tables(folder, LAYOUTS)


def case_file(folder: Path, ignored: Collection[str] = ()) -> str | None:
    """The name of a file that makes this folder a case, if only a faulty one. The `ignored` files do not count.

    A workbook that is a whole case does not make one of the folder that it lies in.
    """
    for main, layouts in _KINDS.items():
        files = {table: file for table, file in _tables(folder, layouts).items() if file not in ignored}
        if "case.toml" in files:
            return files["case.toml"]
        if main not in files or len(_tables(folder / files[main], layouts)) > 1:
            continue
        if len(files) > 1 or folded(files[main].partition(".")[0]) == main:
            return files[main]
    return None


def _tables(path: Path, layouts: Iterable[Layout]) -> dict[str, str]:
    """The file or sheet that each table would be read from."""
    try:
        source = open_source(path, layouts, Findings())
    except InputError:
        return {}
    return source.files | ({"case.toml": source.settings_file.name} if source.settings_file else {})
