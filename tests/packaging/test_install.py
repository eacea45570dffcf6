"""The package as a user gets it: built, installed without extras into an empty environment, and run elsewhere."""

import json
import os
import shutil
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest

pytestmark = pytest.mark.install

ROOT = Path(__file__).parents[2]
FOLDERS = {"gms": "gms", "cases": "gms/cases", "models": "gms/models", "solvers": "gms/solvers"}


def run(*command, cwd, status=0):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == status, done.stdout[-2000:] + done.stderr[-2000:]
    return done


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A repository that holds the checkout as it is now, so that nothing is built inside the checkout."""
    copy = tmp_path_factory.mktemp("source")
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, copy / folder, symlinks=True, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    for step in (["init"], ["add", "."], ["commit", "-m", "Copy the checkout"]):
        run(*git, *step, cwd=copy)
    return copy


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    built = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "build", "--outdir", built, cwd=source)
    (file,) = built.glob("*.whl")
    return file


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    environment = tmp_path_factory.mktemp("environment")
    run(sys.executable, "-m", "venv", environment, cwd=environment)
    return environment / ("Scripts" if os.name == "nt" else "bin")


def test_the_wheel_holds_every_module_and_case_and_nothing_else(source, wheel):
    expected = {
        f"{place}/{file.relative_to(source / folder).as_posix()}"
        for folder, place in FOLDERS.items()
        for file in (source / folder).rglob("*")
        if file.is_file()
    }
    assert {"gms/py.typed", "gms/cases/bundled/rts24/units.csv", "gms/solvers/runtime/parallel.py"} <= expected
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == expected


def test_the_source_archive_holds_each_module_once(source, wheel):
    (file,) = wheel.parent.glob("*.tar.gz")
    with tarfile.open(file) as archive:
        modules = [name.partition("/")[2] for name in archive.getnames() if name.endswith(".py")]
    assert sorted(modules) == sorted(file.relative_to(source).as_posix() for file in source.rglob("*.py"))


def test_mypy_follows_imports_between_the_folders(source, tmp_path):
    run("git", "clone", source, tmp_path, cwd=source)
    (tmp_path / "solvers" / "slip.py").write_text(
        "from gms.cases.schema import Case\n\n\ndef slip(case: Case) -> None:\n    print(case.no_such_field)\n"
    )
    report = run(sys.executable, "-m", "mypy", "--no-site-packages", cwd=tmp_path, status=1).stdout
    assert report.count('slip.py:5: error: "Case" has no attribute "no_such_field"') == 1


@pytest.mark.parametrize("way", ["wheel", "git", "archive", "editable without links"])
def test_it_installs_and_solves_outside_the_checkout(way, source, wheel, scripts, tmp_path, tmp_path_factory):
    target = [wheel] if way == "wheel" else [f"git+{source.as_uri()}"]
    if way == "archive":
        target = [tmp_path_factory.mktemp("archive") / "gms.zip"]
        run("git", "archive", "--prefix=gms/", "--output", *target, "HEAD", cwd=source)
    if way == "editable without links":
        clone = tmp_path_factory.mktemp("clone")
        run("git", "clone", "--config", "core.symlinks=false", source, clone, cwd=source)
        assert (clone / "gms" / "solvers").is_file()
        target = ["--editable", clone]
    pip = [scripts / "python", "-m", "pip"]
    run(*pip, "uninstall", "--yes", "gms-scheduler", cwd=tmp_path)
    for left in scripts.parent.glob("**/site-packages/gms"):  # compiled kernels, which pip does not know of
        shutil.rmtree(left)
    run(*pip, "install", *target, cwd=tmp_path)
    gms = scripts / "gms"

    summary = json.loads(run(gms, "solve", "four_units", "--json", "--out", "plan", cwd=tmp_path).stdout)
    assert summary["objective"] == pytest.approx(2_428_325.52, abs=0.01)
    run(gms, "check", "four_units", "plan/schedule.csv", cwd=tmp_path)
    run(gms, "sweep", "four_units", "--vary", "levels=0,1", "--out", "sweep", cwd=tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["plan", "sweep"]
    assert "pip install" in run(gms, "solve", "four_units", "--solver", "scip", cwd=tmp_path, status=2).stderr
