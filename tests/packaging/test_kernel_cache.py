"""Small kernels in a package of their own, edited between runs as a contributor would."""

import json
import os
import shutil
import subprocess
import sys
from importlib import import_module, invalidate_caches
from pathlib import Path

import numba
import pytest

from gms.models import compiled, kernel_cache

SOURCES = {
    "__init__.py": "",
    "unrelated.py": "NOTE = 1\n",
    "constants.py": """
from typing import NamedTuple
import numpy as np

RATE = 2
FEE = 100
STEPS = np.array([0, 1000])
UNUSED = 1

class Pair(NamedTuple):
    low: int
    high: int
""",
    "parts.py": """
from gms.models.compiled import inner_kernel, kernel_part
from demo.constants import RATE

@kernel_part
def scaled(x, shift=0):
    return RATE * x + shift

@inner_kernel
def inner(x):
    return scaled(x) + 10
""",
    "kernels.py": """
from gms.models.compiled import kernel
from numpy import sum
from demo import constants, unrelated
from demo.constants import STEPS
from demo.parts import inner

@kernel
def total(pair):
    return inner(pair.low) + constants.FEE + sum(STEPS)

@kernel
def apart(x):
    return x + 1
""",
}
ONCE = "It is done once per installation."


class Package:
    def __init__(self, folder):
        self.folder = folder

    def edit(self, name, old, new):
        text = (self.folder / name).read_text()
        assert old in text
        (self.folder / name).write_text(text.replace(old, new))

    def forget(self):
        for name in [name for name in sys.modules if name.partition(".")[0] == "demo"]:
            del sys.modules[name]
        compiled._KERNELS.clear()
        invalidate_caches()

    def run(self):
        """Import it afresh. Gives the total, and the names of the kernels that had to be compiled."""
        self.forget()
        kernels = import_module("demo.kernels")
        total = kernels.total(kernels.constants.Pair(3, 4))
        assert kernels.apart(1) == 2
        return total, {name for name in ("total", "apart") if getattr(kernels, name).stats.cache_misses}


@pytest.fixture
def package(tmp_path, monkeypatch):
    package = Package(tmp_path / "site" / "demo")
    package.folder.mkdir(parents=True)
    for name, text in SOURCES.items():
        (package.folder / name).write_text(text)
    monkeypatch.syspath_prepend(package.folder.parent)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # Python misses a second edit within one second
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(compiled, "_KERNELS", [])
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    yield package
    package.forget()


@pytest.fixture
def lock(monkeypatch):
    """Makes folders read-only, which their modes cannot do for root."""
    locked = []

    def guarded(write):
        def attempt(*arguments, **options):
            if any(Path(options.get("dir") or arguments[0]).is_relative_to(folder) for folder in locked):
                raise PermissionError
            return write(*arguments, **options)

        return attempt

    monkeypatch.setattr(kernel_cache, "TemporaryFile", guarded(kernel_cache.TemporaryFile))
    monkeypatch.setattr(Path, "mkdir", guarded(Path.mkdir))
    monkeypatch.setattr(Path, "write_bytes", guarded(Path.write_bytes))
    return locked.append


@pytest.mark.parametrize(
    ("file", "old", "new", "total"),
    [
        pytest.param("parts.py", "RATE * x", "RATE + x", 1115, id="part"),
        pytest.param("parts.py", "shift=0", "shift=1", 1117, id="default"),
        pytest.param("parts.py", "+ 10", "+ 20", 1126, id="inner kernel"),
        pytest.param("kernels.py", "pair.low", "pair.high", 1118, id="kernel"),
        pytest.param("constants.py", "RATE = 2", "RATE = 3", 1119, id="constant of a part"),
        pytest.param("constants.py", "FEE = 100", "FEE = 200", 1216, id="constant through its module"),
        pytest.param("constants.py", "1000]", "2000]", 2116, id="array"),
        pytest.param("constants.py", "low: int\n    high", "high: int\n    low", 1118, id="fields of an argument"),
    ],
)
def test_an_edit_takes_effect_and_compiles_only_what_uses_it(package, file, old, new, total):
    assert package.run() == (1116, {"total", "apart"})
    package.edit(file, old, new)
    assert package.run() == (total, {"total"})
    assert package.run() == (total, set())


def test_unrelated_edits_compile_nothing(package):
    package.run()
    package.edit("unrelated.py", "1", "2")
    package.edit("constants.py", "UNUSED = 1", "UNUSED = 2")
    package.edit("parts.py", "@kernel_part", "# A comment moves every line.\n@kernel_part")
    assert package.run() == (1116, set())


def test_another_process_finds_the_kernels_by_another_path(package, tmp_path):
    package.run()
    shutil.copytree(package.folder, tmp_path / "moved" / "demo")
    script = "from demo.kernels import *; print([total(constants.Pair(3, 4)), len(total.stats.cache_misses)])"
    environment = {**os.environ, "NUMBA_CACHE_DIR": ""}
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path / "moved", env=environment)
    assert json.loads(printed) == [1116, 0]


def test_a_damaged_file_is_replaced(package):
    package.run()
    (file,) = package.folder.rglob("total-*.nbc")
    file.write_bytes(file.read_bytes()[:100])
    assert package.run() == (1116, {"total"})
    assert package.run() == (1116, set())


@pytest.mark.parametrize("chosen", [False, True])
def test_a_cache_filled_beforehand_is_read_where_nothing_can_be_written(package, lock, tmp_path, monkeypatch, chosen):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "chosen") if chosen else "")
    package.run()
    ordinary_mode = (package.folder / "parts.py").stat().st_mode
    assert {file.stat().st_mode for file in tmp_path.rglob("*.nbc")} == {ordinary_mode}
    lock(tmp_path)
    assert package.run() == (1116, set())
    assert compiled.compiling_advice() == ONCE


def test_a_read_only_installation_uses_the_users_cache(package, lock, tmp_path):
    lock(package.folder)
    package.run()
    assert compiled.compiling_advice() == ONCE
    assert {file.parent for file in tmp_path.rglob("*.nbc")} == {tmp_path / "user" / "gms"}
    assert package.run() == (1116, set())


def test_with_nothing_writable_the_advice_says_what_to_set_and_it_works(package, lock, tmp_path, monkeypatch):
    lock(package.folder)
    lock(tmp_path / "user")
    assert package.run() == (1116, {"total", "apart"})
    assert "NUMBA_CACHE_DIR" in compiled.compiling_advice()
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "chosen"))
    package.run()
    assert compiled.compiling_advice() == ONCE
    assert package.run() == (1116, set())


@pytest.mark.parametrize("private", ["_reduce", "_rebuild"])
def test_kernels_still_run_if_numba_drops_a_private_interface(package, monkeypatch, private):
    monkeypatch.delattr(numba.core.compiler.CompileResult, private)
    package.run()
    assert package.run() == (1116, {"total", "apart"})
