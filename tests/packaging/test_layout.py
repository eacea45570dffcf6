import ast
import os
import subprocess
import sys
import tomllib
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
# From the bottom up. A layer may import only itself and those before it.
LAYERS = {"cases": "gms.cases", "models": "gms.models", "solvers": "gms.solvers", "gms": "gms"}
HEAVY = {"numpy", "pandas", "scipy", "numba", "pyomo", "highspy", "matplotlib", "distributed", "openpyxl", "jinja2"}


def package_of(file):
    folder, *rest = file.parent.relative_to(ROOT).parts
    return ".".join([LAYERS[folder], *rest])


def imported(file):
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package_of(file))
            yield from (f"{module}.{alias.name}" for alias in node.names)


def height(name):
    """The layer that a dotted name belongs to, or -1 outside gms."""
    return next((k for k, layer in enumerate(LAYERS.values()) if f"{name}.".startswith(f"{layer}.")), -1)


@pytest.mark.parametrize("folder", ["cases", "models", "solvers"])
def test_imports_run_one_way(folder):
    imports = [(file.name, name) for file in (ROOT / folder).rglob("*.py") for name in imported(file)]
    assert any(height(name) >= 0 for _, name in imports)
    assert [(file, name) for file, name in imports if height(name) > height(LAYERS[folder])] == []


def test_every_package_is_listed_for_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["packages"]
    assert set(listed) == {package_of(file) for folder in LAYERS for file in (ROOT / folder).rglob("*.py")}


@pytest.mark.parametrize("folder", ["cases", "models", "solvers"])
def test_each_folder_is_linked_under_gms_and_imported_by_its_own_path(folder):
    link = ROOT / "gms" / folder
    # Without symbolic links, as on Windows, git writes the target into a plain file.
    assert Path(os.readlink(link) if link.is_symlink() else link.read_text()) == Path("..", folder)
    assert import_module(LAYERS[folder]).__path__ == [str(ROOT.resolve() / folder)]


def test_help_imports_nothing_heavy(tmp_path):
    script = "import sys, gms.cli; gms.cli.main(['--help']); print(*sys.modules, file=sys.stderr)"
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "sweep" in run.stdout
    assert HEAVY & set(run.stderr.split()) == set()


def test_the_command_spares_itself_scipy_stats_and_leaves_it_whole():
    script = """if True:
        import sys, gms.cli
        sys.argv = ["gms", "solve", "no such case"]
        gms.cli.main()
        import pyomo.environ
        print("scipy.stats" in sys.modules)
        from pyomo.common.dependencies import scipy
        import scipy.spatial as spatial
        print(scipy.stats.norm.cdf(0), spatial.distance.euclidean([0, 3], [4, 0]))
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.split() == ["False", "0.5", "5.0"], done.stderr


def test_a_caller_can_import_scipy_through_pyomo():
    script = """if True:
        import gms.cli
        gms.cli.main(["solve", "no such case"])
        import pyomo.common.dependencies.scipy.stats as stats
        print(stats.norm.cdf(0))
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.split() == ["0.5"], done.stderr
