"""What gms relies on in a library beyond its documented interface. An upgrade that drops one fails its test here."""

import ast
import io
import os
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import numba
import numpy as np
import openpyxl
import pytest
import xlsxwriter
from numba.core import event

from gms.cases.write import _EveryDigit

ROOT = Path(__file__).parents[2]
# Each has a test below, or is Python's own.
KNOWN = {"_cache", "_reduce", "_rebuild", "_get_source", "_exit", "_replace", "_asdict", "_fields", "_make"}


def python(script, cwd, **environment):
    command = [sys.executable, "-c", script]
    return subprocess.check_output(command, cwd=cwd, env={**os.environ, **environment}, text=True).split()


def double(x):
    return 2 * x


def test_the_source_uses_no_other_private_attribute_of_a_library():
    sources = [file for folder in ("cases", "models", "solvers", "gms") for file in (ROOT / folder).rglob("*.py")]
    ours, used = set(), set()
    for node in (node for file in sources for node in ast.walk(ast.parse(file.read_bytes()))):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            ours.add(node.name)
        elif isinstance(node, ast.Name):
            ours.add(node.id)
        elif isinstance(node, ast.Attribute):
            (ours if getattr(node.value, "id", None) == "self" else used).add(node.attr)
    private = {name for name in used - ours if name.startswith("_") and not name.endswith("__")}
    assert private and private - KNOWN == set()


def test_numba_dispatcher_asks_its_cache_to_load_and_save():
    calls = []

    class Cache:
        def load_overload(self, signature, context):
            calls.append(("load", signature, context.codegen().magic_tuple()))

        def save_overload(self, signature, compiled):
            calls.append(("save", signature, compiled.target_context.codegen().magic_tuple()))

    compiled = numba.njit(double)
    compiled._cache = Cache()
    assert compiled(2.0) == 4
    assert [call[:2] for call in calls] == [("load", (numba.float64,)), ("save", (numba.float64,))]
    assert calls[0][2] == calls[1][2]


def test_numba_compile_result_has_reduce_and_rebuild():
    compiled = numba.njit(double)
    compiled(2.0)
    (result,) = compiled.overloads.values()
    assert result.library.has_dynamic_globals is False
    stored = numba.core.serialize.loads(numba.core.serialize.dumps(result._reduce()))
    assert numba.core.compiler.CompileResult._rebuild(result.target_context, *stored).entry_point(3.0) == 6


def test_numba_runs_a_stored_kernel_with_only_its_runtime_set_up(tmp_path):
    (tmp_path / "ones.py").write_text(
        "import numpy as np\nfrom gms.models.compiled import kernel\n@kernel\ndef ones(n): return np.ones(n)\n"
    )
    script = "import ones, sys; print(ones.ones(3).sum(), 'numba.np.linalg' in sys.modules)"
    runs = [python(script, tmp_path, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2)]
    assert runs == [["3.0", "True"], ["3.0", "False"]]


def test_numba_config_holds_numba_cache_dir(tmp_path):
    assert python("import numba; print(numba.config.CACHE_DIR)", tmp_path, NUMBA_CACHE_DIR="here") == ["here"]


def test_numba_nrt_option_turns_allocation_off():
    with pytest.raises(numba.core.errors.NumbaError, match="NRT"):
        numba.njit(_nrt=False)(lambda: np.empty(1))()


def test_numba_no_cfunc_wrapper_option_leaves_the_wrapper_out():
    for left_out in (False, True):
        compiled = numba.njit(no_cfunc_wrapper=left_out)(double)
        compiled(2.0)
        assert ("cfunc." not in compiled.inspect_llvm((numba.float64,))) == left_out


def test_numba_compile_event_brackets_a_compilation():
    with event.install_recorder("numba:compile") as recorder:
        numba.njit(double)(2.0)
    assert [heard.is_start for _, heard in recorder.buffer] == [True, False]


def workbook(write):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        write(book.add_worksheet())
    return openpyxl.load_workbook(content, read_only=True, data_only=True).active


def test_openpyxl_get_source_gives_a_sheets_xml():
    with workbook(lambda sheet: sheet.merge_range("A1:A2", "both"))._get_source() as stream:
        assert b'<mergeCell ref="A1:A2"' in stream.read()


def test_openpyxl_data_type_tells_an_empty_result_from_an_empty_cell():
    book = openpyxl.Workbook()
    book.active["A1"] = 1
    book.save(content := io.BytesIO())
    sheet = openpyxl.load_workbook(content, read_only=True, data_only=True).active
    xml = sheet._get_source().read().replace(b't="n"><v>1</v>', b't="str"><f>""</f><v></v>')
    sheet._get_source = lambda: io.BytesIO(xml)
    assert (sheet["A1"].value, sheet["A1"].data_type) == (None, "str")


def test_xlsxwriter_lets_a_number_format_itself():
    assert workbook(lambda sheet: sheet.write_number(0, 0, _EveryDigit(0.1 + 0.2)))["A1"].value == 0.1 + 0.2


def test_pyswarms_log_cfg_keeps_it_from_logging(tmp_path):
    script = "import logging, pyswarms.single; print(len(logging.root.handlers))"
    assert python(script, tmp_path, LOG_CFG=str(files("gms.solvers.methods.swarm") / "logging.yaml")) == ["0"]
    assert list(tmp_path.iterdir()) == []


@pytest.mark.skipif(os.name != "posix", reason="only POSIX has resource trackers")
def test_loky_resource_tracker_can_be_started_early(tmp_path):
    script = "from loky.backend import resource_tracker as t; t.ensure_running(); print(t.getfd() > 2)"
    assert python(script, tmp_path) == ["True"]


def test_loky_process_executor_names_the_error_of_a_lost_worker():
    from concurrent.futures import BrokenExecutor

    from loky.process_executor import TerminatedWorkerError

    assert issubclass(TerminatedWorkerError, BrokenExecutor)


def test_pyscipopt_builds_a_row_from_terms():
    from pyscipopt.scip import Expr, ExprCons, Model, Term

    model = Model()
    model.hideOutput()
    x = model.addVar(obj=1)
    model.addCons(ExprCons(Expr({Term(x): 2.0}), lhs=3, rhs=None))
    model.optimizeNogil()
    assert model.getObjVal() == 1.5


def test_highspy_resets_the_scheduler_of_a_thread():
    import highspy

    highspy.Highs().resetThreadScheduler(False)  # an earlier test's LP may have started one on this thread
    for threads in (1, 2):
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", threads)
        highs.addVar(0, 1)
        assert highs.run() == highspy.HighsStatus.kOk
        highs.resetThreadScheduler(False)


def test_pyomo_contrib_solver_has_its_factory_and_statuses():
    import pyomo.environ  # noqa: F401  registers the solvers
    from pyomo.contrib.solver.common.factory import SolverFactory
    from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

    options = {"time_limit", "rel_gap", "threads", "load_solutions", "raise_exception_on_nonoptimal_result"}
    assert options | {"warmstart_discrete_vars"} <= set(SolverFactory("scip_direct").config)
    assert {"optimal", "feasible"} <= set(SolutionStatus.__members__)
    endings = {"provenInfeasible", "infeasibleOrUnbounded", "convergenceCriteriaSatisfied"}
    assert endings <= set(TerminationCondition.__members__)
