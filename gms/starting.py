"""Cases to start from."""

import os
import re
import shutil
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from gms.cases.errors import InputError
from gms.cases.load import BUNDLED, CaseSource, bundled_schedules, load_case
from gms.cases.load import bundled_cases as scheduling_cases
from gms.cases.write import check_new_case, write_case
from gms.folders import result_folder
from gms.posing import ReadingTerms
from gms.solvers.runtime.signals import postponed

if TYPE_CHECKING:
    import pandas as pd


def new(case: str | os.PathLike[str], *, from_: CaseSource | None = None, **terms: Unpack[ReadingTerms]) -> Path:
    """Write a case to edit, with every table, column and setting explained: a workbook if `case` ends in .xlsx, and
    else a folder. It is a small example that solves as it stands, or a copy of `from_`. Nothing is ever replaced.

    `terms` are the keywords of `load_case`, and become settings of the new case.
    """
    return write_copy(case, from_, terms)[0]


def write_copy(
    case: str | os.PathLike[str], from_: CaseSource | None, terms: ReadingTerms
) -> tuple[Path, tuple[str, ...]]:
    """What `new` writes, and the warnings about its original."""
    target = check_new_case(case)
    if isinstance(from_, str) and not os.path.exists(from_) and _kinds().get(from_) == "distribution":
        if target.suffix.lower() == ".xlsx":
            raise InputError(f"{from_} is a distribution network, which is copied as a folder. Leave out .xlsx.")
        if dated := [name for name, value in terms.items() if value is not None and name != "strict"]:
            raise InputError(f"{from_} is a distribution network, which has no {dated[0]}. Leave that out.")
        with result_folder(target) as aside:
            for file in (BUNDLED / from_).iterdir():
                shutil.copyfile(file, aside / file.name)
        return target, ()
    original = load_case(BUNDLED / "starter" if from_ is None else from_, **terms)
    # Without a name of its own, the copy goes by its file's.
    with postponed():
        return write_case(replace(original, name=""), case, explained=True), original.warnings


def bundled_cases() -> "pd.DataFrame":
    """What comes with gms: each one's `name`, `kind` (case, distribution or schedule) and `description`."""
    import pandas as pd

    readme = (BUNDLED / "README.md").read_text(encoding="utf-8").partition("\n## ")[0]
    described = dict(re.findall(r"^\| `(\w+)` \| (.*) \|$", readme.replace("`gms new`", "gms new"), re.MULTILINE))
    kinds = _kinds()
    rows = [(name, kinds[name], described.get(name, "")) for name in described | kinds if name in kinds]
    return pd.DataFrame(rows, columns=["name", "kind", "description"])


def _kinds() -> dict[str, str]:
    networks = sorted(path.parent.name for path in BUNDLED.glob("*/sections.csv"))
    groups = {"case": scheduling_cases(), "distribution": networks, "schedule": bundled_schedules()}
    return {name: kind for kind, names in groups.items() for name in names}
