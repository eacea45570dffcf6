"""`gms new`."""

import shlex
from typing import Annotated, Any, cast

import typer

from gms.commands import terminal
from gms.commands.options import READING_OPTIONS, Json, with_options


@with_options(READING_OPTIONS)
def command(
    case: Annotated[str, typer.Argument(metavar="CASE", help="A new folder, or a workbook ending in .xlsx.")],
    from_: Annotated[
        str | None, typer.Option("--from", metavar="BUNDLED", help="Copy this bundled case, or a case of your own.")
    ] = None,
    json: Json = False,
    **terms: Any,
) -> None:
    """Write a workbook or folder to edit, with its columns explained."""
    from gms.posing import ReadingTerms
    from gms.starting import write_copy

    path, warnings = write_copy(case, from_, cast(ReadingTerms, terms))
    terminal.warnings(warnings)
    if json:
        terminal.print_json({"case": str(path), "notices": warnings, "warnings": warnings})
    elif (path / "sections.csv").exists():
        terminal.say(f"Wrote {path}. Edit it, then run: gms distribution {shlex.quote(str(path))}")
    else:
        guide = "README.txt" if path.is_dir() else "The sheet 'guide'"
        terminal.say(f"Wrote {path}. {guide} explains the columns.")
        terminal.say(f"Edit it, then run: gms solve {shlex.quote(str(path))} --out plan")
