"""No module or folder of gms/ imports itself by way of others, however late or indirectly."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
FOLDERS = [folder for folder in (ROOT / "gms").iterdir() if folder.is_dir() and not folder.is_symlink()]
MODULES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): file
    for folder in (ROOT / "gms", *FOLDERS)
    for file in folder.glob("*.py")
}


def imported(file):
    """By a statement anywhere in the file, or by a text that is a module's dotted name."""
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in names)
        elif isinstance(node, ast.Constant) and str(node.value).startswith("gms."):
            yield node.value


@pytest.mark.parametrize("depth", [2, 3], ids=["folders", "modules"])
def test_there_is_no_import_circle(depth):
    def part(name):
        return ".".join(name.split(".")[:depth])

    needs = {}
    for name, file in MODULES.items():
        others = {part(other) for other in imported(file) if other in MODULES}
        needs.setdefault(part(name), set()).update(others - {part(name)})
    order = list(TopologicalSorter(needs).static_order())
    assert order.index(part("gms.report.solve_page")) < order.index(part("gms.results.result"))
