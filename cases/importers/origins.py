"""Where a case's rows came from, so that a fault is named in the user's own file."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from gms.cases.errors import InputError, Problem
from gms.cases.load import load_case
from gms.cases.schema import Case


@dataclass(frozen=True)
class Origin:
    """`problem` places a message at a field of the source's row. `fields` has that field for each column of ours."""

    problem: Callable[[str, str], Problem]
    fields: Mapping[str, str]


# By the case's table, and the name of the row.
Origins = dict[tuple[str, str], Origin]


def checked(case: Case, origins: Origins, file: str) -> Case:
    """The case as its reader takes it. Raises InputError with each fault at its place in the source, `file`."""
    try:
        return load_case(case)
    except InputError as error:
        problems = dict.fromkeys(_in_source(problem, case, origins, file) for problem in error.problems)
        # A total is mostly wrong because one of its parts is.
        placed = [problem for problem in problems if problem.file != file]
        raise InputError(*(placed or list(problems)[:1])) from None


def _in_source(problem: Problem, case: Case, origins: Origins, file: str) -> Problem:
    table, column = problem.file or "", problem.column or ""
    name = problem.key or ""
    if table in ("units", "lines", "storage", "buses") and problem.row:
        name = getattr(case, table)[problem.row - 2].name
    if (origin := origins.get((table, name))) and column in origin.fields:
        return origin.problem(origin.fields[column], f"as {column}, {problem.message}")
    if table in ("hourly", "periods", "blocks") and column.endswith("_mw"):
        subject = f"the total {column.removesuffix('_mw')} in MW"
    else:
        subject = " of ".join(filter(None, (column, name))) or f"the list of {table}"
    return Problem(f"{subject} cannot be used: {problem.message}", file)
