"""A lower bound is tested only if the installer took that very version, and not a later one that it needed."""

import tomllib
from importlib.metadata import version
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

PROJECT = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))["project"]


def lower_bounds():
    extras = PROJECT["optional-dependencies"]
    (everything,) = map(Requirement, extras["all"])
    declared = PROJECT["dependencies"] + [line for extra in everything.extras for line in extras[extra]]
    return {
        requirement.name: [Version(clause.version) for clause in requirement.specifier if clause.operator == ">="]
        for requirement in map(Requirement, declared)
    }


def test_every_library_has_a_lower_bound():
    assert [name for name, bounds in lower_bounds().items() if len(bounds) != 1] == []


@pytest.mark.lowest
def test_the_lower_bounds_are_what_is_installed():
    assert {name: [Version(version(name))] for name in lower_bounds()} == lower_bounds()
