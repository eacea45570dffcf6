"""All that the importable gms offers, as lists of facts, so that two releases can be compared.

`python tests/release_surface.py FILE` writes the lists for a release, to be kept in `tests/stored/`.
"""

import csv
import inspect
import io
import json
import shlex
import sys
import tempfile
from contextlib import chdir, redirect_stdout
from dataclasses import fields, is_dataclass
from pathlib import Path
from shutil import copytree

import openpyxl
import typer
from import_samples import THREE_BUS

import gms
from gms import cli
from gms.cases import schema
from gms.cases.distribution import format as distribution_format
from gms.cases.reading import case_format
from gms.cases.settings import CHOICES

RELEASE = Path(__file__).parent / "stored" / "release_0_1_0"
# Each runs with --json, in a copy of RELEASE. Together they reach every part of every summary.
COMMAND_LINES = (
    "solve dated --workers 1 --out out",
    "solve dated --workers 1 --keep moved.csv --today 1 --verify --out out",
    "solve dated --workers 1 -n 0 --out out",
    "solve every_table.xlsx --solver highs --verify --out out",
    "solve four_units --workers 1 --levels 2 --method pso --swarm-size 2 --swarm-iterations 1 --out out",
    "sweep dated --vary penalty=500 --workers 1 --verify --out out",
    "check dated schedule.csv -n 0",
    "adequacy dated --schedule schedule.csv --elcc Quay --out out",
    "adequacy dated --method sample --years 30 --workers 1 --out out",
    "adequacy every_table.xlsx --method sequential --network --years 30 --workers 1 --out out",
    "adequacy dated --weibull 2,8",
    "wind dated --wind generated_wind --clusters 4 --sweep-turbines 1 --sweep-peak-pct 100 --out out",
    "wind rbts --weibull 2,8 --no-sweeps --method sequential --years 30 --out out",
    "market dated --scenarios --scenario-years 0 --scenario-margins 0 --out out",
    "market dated --samples 2000",
    "distribution network --dg-node F1N4 --dg-mw 2 --out out",
    "import matpower three.m --load-shape flat --out out",
    "new out",
    "cases",
)


def lost(released, current):
    """What a program written for `released` could trip over in `current`.

    A fact that begins with "needs" is a demand on the caller: it may go, and may come only with something new.
    """
    faults = []
    for subject, facts in released.items():
        if subject not in current:
            faults.append(f"{subject} is gone")
            continue
        faults += [f"{subject} lost: {f}" for f in facts if f not in current[subject] and not f.startswith("needs ")]
        faults += [f"{subject} {f}" for f in current[subject] if f not in facts and f.startswith("needs ")]
    return faults


def call_facts(function):
    facts = []
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            facts.append(f"any {parameter.kind.description} argument")
            continue
        if parameter.kind is not parameter.KEYWORD_ONLY:
            facts.append(f"{parameter.name} in place {place}")
        if parameter.kind is not parameter.POSITIONAL_ONLY:
            facts.append(f"keyword {parameter.name}")
        if parameter.default is parameter.empty:
            facts.append(f"needs {parameter.name}")
    return facts


def class_facts(kind, *, built_by_users):
    name = kind.__name__
    members = {*dir(kind), *(field.name for field in (fields(kind) if is_dataclass(kind) else ()))}
    public = sorted(member for member in members - set(dir(ValueError)) if not member.startswith("_"))
    methods = [member for member in public if inspect.isfunction(inspect.getattr_static(kind, member, None))]
    found = {name: [f"attribute {member}" for member in public if member not in methods]}
    found |= {f"{name}.{method}()": call_facts(getattr(kind, method)) for method in methods}
    if built_by_users:
        found[f"{name}()"] = call_facts(kind)
    return found


def python_names():
    found = {"gms": [*gms.__all__, *(name for name in ("__version__", "import") if hasattr(gms, name))]}
    for name in gms.__all__:
        offered = getattr(gms, name)
        if inspect.isclass(offered):
            found |= class_facts(offered, built_by_users=not name.endswith("Result"))
        elif callable(offered):
            found[f"{name}()"] = call_facts(offered)
    error = gms.InputError("wrong")
    found["InputError"] += [f"attribute {name}" for name in vars(error)]
    found["InputError"] += [f"is a {base.__name__}" for base in type(error).__mro__[1:]]
    told = []
    gms.solve(RELEASE / "dated", workers=1, progress=told.append)
    for kind in (type(error.problems[0]), type(told[0])):
        found |= class_facts(kind, built_by_users=True)
    return found


def schema_classes():
    kinds = {name: kind for name, kind in vars(schema).items() if inspect.isclass(kind) and is_dataclass(kind)}
    found = {"gms.cases.schema": [*kinds, *(name for name in vars(schema) if name == "Schedule")]}
    for kind in kinds.values():
        found |= class_facts(kind, built_by_users=True)
    return found


def commands():
    root = typer.main.get_command(cli.build_app())
    found = dict(_command_facts("gms", root))
    found["gms"] += root.context_settings["help_option_names"]
    return found


def _command_facts(name, command):
    facts = []
    arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
    for parameter in command.params:
        if parameter in arguments:
            labels = [f"argument {arguments.index(parameter) + 1}"]
            facts += labels
        else:
            labels = [*parameter.opts, *parameter.secondary_opts]
            facts += [label if parameter.is_flag else f"{label} VALUE" for label in labels]
            if parameter.multiple:
                facts.append(f"{labels[0]} repeats")
        if parameter.required:
            facts.append(f"needs {labels[0]}")
    yield name, facts
    for word, below in getattr(command, "commands", {}).items():
        yield from _command_facts(f"{name} {word}", below)


def case_formats():
    found = {}
    for kind, layouts, settings in (
        ("case", case_format.LAYOUTS, case_format.CASE_SETTINGS),
        ("distribution", distribution_format.LAYOUTS, distribution_format.SETTINGS),
    ):
        found[kind] = [f"needs {layout.name}" for layout in layouts if layout.required]
        found[f"{kind} settings"] = _column_facts(settings)
        found |= {f"{kind} table {layout.name}": _column_facts(layout.columns) for layout in layouts}
    found["choices"] = [f"{name} = {choice}" for name, choices in CHOICES.items() for choice in choices]
    found["bundled"] = [f"{row.kind} {row.name}" for row in gms.bundled_cases().itertuples()]
    return found


def _column_facts(columns):
    return [
        *(heading for column in columns for heading in (column.name, *column.aliases)),
        *(f"{column.name} = {choice}" for column in columns for choice in column.choices),
        *(f"needs {column.name}" for column in columns if column.required),
    ]


def returned_tables():
    """The columns of tables that no command writes to a file."""
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder) / "three.m"
        source.write_text(THREE_BUS)
        imported = gms.import_case("matpower", source, load_shape="flat")
    checked = gms.check(RELEASE / "dated", RELEASE / "schedule.csv")
    tuned = gms.tune("four_units", levels=2, workers=1)
    return {
        "CheckResult.breaches": list(checked.breaches),
        "CheckResult.periods": list(checked.periods),
        "ImportResult.notes": list(imported.notes),
        "TuneResult.settings": list(tuned.settings),
        "TuneResult.trials": list(tuned.trials),
        "bundled_cases()": list(gms.bundled_cases()),
    }


def outputs(line):
    """A command's exit status, its summary's keys, and the files that it writes with their columns."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder), redirect_stdout(io.StringIO()) as printed:
        copytree(RELEASE, ".", dirs_exist_ok=True)
        Path("three.m").write_text(THREE_BUS)
        Path("moved.csv").write_text("outage,start\nRidge overhaul,2\nFord inspection,2\nWeir gates,2\n")
        status = cli.main([*shlex.split(line), "--json"])
        assert printed.getvalue(), f"gms {line} ended with status {status} and no summary"
        files = {path.name: _file_facts(path) for path in sorted(Path("out").glob("*"))}
    return {"exit status": [str(status)], "summary": _keys(json.loads(printed.getvalue())), **files}


def _file_facts(path):
    if path.suffix == ".csv":
        return next(csv.reader(path.read_text("utf-8-sig").splitlines()))
    if path.suffix == ".json":
        return _keys(json.loads(path.read_bytes()))
    if path.suffix == ".xlsx":
        book = openpyxl.load_workbook(path)
        tables = [sheet for sheet in book if path.with_name(f"{sheet.title.lower()}.csv").exists()]
        return [*book.sheetnames, *(f"{sheet.title}: {cell.value}" for sheet in tables for cell in sheet[1])]
    return []


def _keys(value, prefix=""):
    if isinstance(value, list):
        return sorted({key for item in value for key in _keys(item, prefix)})
    if isinstance(value, dict):
        return sorted(key for name, item in value.items() for key in (prefix + name, *_keys(item, f"{prefix}{name}.")))
    return []


PARTS = {part.__name__: part for part in (python_names, schema_classes, commands, case_formats, returned_tables)}


def survey(part):
    """`part` is a name in PARTS, or a command line."""
    return PARTS[part]() if part in PARTS else outputs(part)


if __name__ == "__main__":
    surface = {part: survey(part) for part in (*PARTS, *COMMAND_LINES)}
    Path(sys.argv[1]).write_text(json.dumps(surface, indent=1) + "\n", encoding="utf-8")
