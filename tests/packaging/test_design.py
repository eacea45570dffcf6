"""The folders show the design, as `docs/contributing.md` describes it."""

import ast
import re
from collections import defaultdict
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
TOP = ("cases", "models", "solvers", "gms")
# From the bottom up. A part may import only itself and those before it.
ORDER = {
    "models": ["network", "adequacy", "objectives", "problem", "formulation", "evaluation"],
    "solvers": ["runtime", "backends", "subproblems", "search", "bounds", "methods", "coordination", "analysis"],
}
STUDIES = ["wind", "market", "distribution"]


def module_of(file):
    parts = file.relative_to(ROOT).with_suffix("").parts
    return ".".join(parts if parts[0] == "gms" else ("gms", *parts)).removesuffix(".__init__")


@cache
def sources():
    files = (file for folder in TOP for file in (ROOT / folder).rglob("*.py"))
    return {module_of(file): ast.parse(file.read_bytes()) for file in files}


def statements(node):
    """Everything that can run, so imports inside functions count and those for type checkers do not."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        children = node.orelse
    else:
        children = ast.iter_child_nodes(node)
    for child in children:
        yield child
        yield from statements(child)


@cache
def imports(module):
    found = set()
    for node in statements(sources()[module]):
        if isinstance(node, ast.Import):
            found.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            whole = [f"{node.module}.{alias.name}" for alias in node.names]
            found.update(name if name in sources() else node.module for name in whole)
    return found


def within(name, package):
    return f"{name}.".startswith(f"{package}.")


def crossings(package, *forbidden):
    modules = [module for module in sources() if within(module, package)]
    assert modules
    return [(m, name) for m in modules for name in imports(m) if any(within(name, other) for other in forbidden)]


@pytest.mark.parametrize(("layer", "part"), [(layer, part) for layer, parts in ORDER.items() for part in parts])
def test_a_part_imports_nothing_above_it(layer, part):
    above = [*ORDER[layer][ORDER[layer].index(part) + 1 :], *STUDIES, "planning"]
    assert crossings(f"gms.{layer}.{part}", *(f"gms.{layer}.{other}" for other in above)) == []


def test_the_evaluator_shares_no_rule_with_the_optimiser():
    assert crossings("gms.models.evaluation", "gms.models.problem", "gms.models.formulation") == []


@pytest.mark.parametrize("package", ["gms.models.problem", "gms.models.objectives", "gms.solvers.search"])
def test_the_search_and_what_it_reads_need_no_pyomo(package):
    assert crossings(package, "pyomo", "gms.models.formulation") == []


def test_no_imports_run_in_a_circle():
    graph = {module: imports(module) & sources().keys() - {module} for module in sources()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(graph)


def test_no_two_classes_share_a_name():
    homes = defaultdict(list)
    for module, tree in sources().items():
        for node in tree.body:
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(module)
    assert {name: modules for name, modules in homes.items() if len(modules) > 1} == {}


@pytest.mark.parametrize("layer", ORDER)
def test_the_manual_lists_every_folder_in_its_order(layer):
    listed = re.findall(rf"^\| `{layer}/(\w+)/`", (ROOT / "docs" / "contributing.md").read_text("utf-8"), re.MULTILINE)
    assert [part for part in listed if part not in STUDIES] == ORDER[layer]
    assert {file.parent.name for file in (ROOT / layer).glob("*/__init__.py")} - set(STUDIES) == set(ORDER[layer])
