"""Adding an objective takes one new file and one line to register it. These tests add one to a copy of the source."""

import itertools
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import gms
from gms.cases.series import available_mw
from gms.models.objectives.function import PeriodState
from gms.models.objectives.lole import Lole

ROOT = Path(__file__).parents[2]
THE_FILE = '''
"""The cube of the MW on maintenance, which is least when the work is spread evenly."""

import numpy as np

from gms.cases.series import available_mw
from gms.models.objectives.function import PeriodFunction, Tangent


class CubedOutage(PeriodFunction):
    convex = monotone = True

    def __init__(self, case):
        super().__init__(case)
        self.in_service_mw = available_mw(case).sum(axis=1)

    def value(self, state):
        return float(self.in_service_mw[state.t] - state.available_mw.sum()) ** 3 / 1e4

    def tangent(self, state):
        slope = 3 * (self.in_service_mw[state.t] - state.available_mw.sum()) ** 2 / 1e4
        return Tangent(self.value(state) + slope * state.available_mw.sum(), np.full(len(self.order), slope))


period_cost = CubedOutage
'''
THE_LINE = '    "cubed": Objective("Cubed outage", " MW³", "evenest maintenance", 1.0),\n'
EVERY_ROUTE = """
import json, gms, gms.cli
from routes import ROUTES, solve_by

case = gms.load_case("four_units").configured(objective="cubed", n=3, workers=1)
found = {route: solve_by(route, case) for route in ROUTES}
json.dump({route: [s.status, s.assessment.objective] for route, s in found.items()}, open("found.json", "w"))
raise SystemExit(gms.cli.main(["solve", "four_units", "--objective", "cubed", "--out", "plan"]))
"""


def test_one_file_and_one_line_add_an_objective(tmp_path):
    for folder in ("gms", "gms/cases", "gms/models", "gms/solvers"):
        ignored = shutil.ignore_patterns("cases", "models", "solvers") if folder == "gms" else None
        shutil.copytree(ROOT / Path(folder).name, tmp_path / folder, ignore=ignored)
    (tmp_path / "gms/models/objectives/cubed.py").write_text(THE_FILE, encoding="utf-8")
    register = tmp_path / "gms/cases/objectives.py"
    register.write_text(register.read_text("utf-8").removesuffix("}\n") + THE_LINE + "}\n", encoding="utf-8")

    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT / "tests")])}
    done = subprocess.run([sys.executable, "-c", EVERY_ROUTE], cwd=tmp_path, env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()

    case = gms.load_case("four_units")
    starts = itertools.product(*(range(1, len(case.periods) - outage.duration + 2) for outage in case.outages))
    schedules = [dict(zip((outage.name for outage in case.outages), each, strict=True)) for each in starts]
    least = min((((available_mw(case) - available_mw(case, s)).sum(axis=1)) ** 3).sum() for s in schedules) / 1e4
    found = json.loads((tmp_path / "found.json").read_text())
    assert found == dict.fromkeys(("listing", "search", "milp"), ["optimal", pytest.approx(least)])
    assert "evenest maintenance" in done.stdout.decode().lower()
    assert "Cubed outage" in (tmp_path / "plan/report.html").read_text("utf-8")


def test_a_function_without_a_tangent_says_what_it_lacks():
    case = gms.load_case("four_units")
    with pytest.raises(NotImplementedError, match="Lole needs a tangent or loss terms"):
        Lole(case).tangent(PeriodState(0, available_mw(case)[0]))
