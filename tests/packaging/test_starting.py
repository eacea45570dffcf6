"""What a solve loads and compiles before it has a plan. Speed is for the benchmarks."""

import gc
import json
import queue
import subprocess
import sys
import time
from dataclasses import replace
from itertools import islice

import numba
import pytest

import gms
from gms.cases.write import write_case
from gms.commands import progress
from gms.commands.progress import COMPILING, solve_progress
from gms.solvers.runtime import compiling
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.collector import collector_paused
from gms.solvers.runtime.progress import Progress

COMMAND = "import sys, gms.cli; status = gms.cli.main(); print(*sys.modules, file=sys.stderr); sys.exit(status)"
STILL = "import gms.solvers.runtime.clock as c, types; c.time = types.SimpleNamespace(monotonic=lambda: 0.0); "


def python(script, *arguments):
    done = subprocess.run([sys.executable, "-c", script, *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def test_a_solve_of_a_second_has_a_plan_and_a_bound_without_pyomo(tmp_path):
    """The clock stands still, so it is not for want of speed that Pyomo is left alone."""
    case = gms.load_case("rts24").configured(model="deterministic", no_limit=True)
    folder = write_case(replace(case, settings=replace(case.settings, max_simultaneous=None)), tmp_path / "case")
    done = python(STILL + COMMAND, "solve", folder, "--time-limit=1", "--json")
    summary, loaded = json.loads(done.stdout), set(done.stderr.splitlines()[-1].split())
    assert 244.6e6 < summary["objective"] < summary["bound"]
    assert "gms.solvers.search.rounds" in loaded
    assert loaded & {"pyomo", "pydantic", "pyswarms", "matplotlib", "jinja2", "openpyxl", "scipy.optimize"} == set()


def test_loading_pyomo_takes_nothing_from_a_short_solve_that_needs_it():
    script = """if True:
        import sys, types
        from gms.solvers.runtime import clock
        from gms.solvers.backends.loading import load_solver, load_solver_if_time, solver_obstacle
        clock.time = types.SimpleNamespace(monotonic=lambda: 5.0 * ("pyomo" in sys.modules))
        short = clock.Clock.of(0.5)
        load_solver_if_time(short)
        print("pyomo" in sys.modules, bool(solver_obstacle(short)))
        load_solver(short)
        print("pyomo" in sys.modules, bool(solver_obstacle(short)), short.left)
    """
    assert python(script).stdout.split() == ["False", "True", "True", "False", "0.5"]


def test_time_given_past_the_limit_is_known_as_grace():
    assert [Clock.of(left_s, at_least=1.0).grace for left_s in (-0.5, 0.25, 3.0)] == [1.5, 0.75, 0.0]


@pytest.mark.slow
def test_precompiling_needs_few_libraries_and_leaves_a_solve_nothing_to_compile():
    script = """if True:
        import sys
        from gms.solvers import precompile
        from gms.models import compiled
        precompile.main([])
        print(*sorted({"pandas", "pyomo", "loky", "typer", "rich"} & set(sys.modules)))
        def kernels():
            return {(kernel.__name__, signature) for kernel, _ in compiled._KERNELS for signature in kernel.signatures}
        before = kernels()
        import gms
        gms.solve("rts24", time_limit=1, workers=1)
        print(*sorted({name for name, _ in kernels() - before}))
        print(*{name for name, _ in before})
    """
    libraries, missed, ready = python(script).stdout.splitlines()
    assert (libraries, missed) == ("", "")
    assert {compiling.LONGEST_KERNEL, "anneal_chains", "branch", "add_stages"} <= set(ready.split())


@pytest.mark.parametrize(("helped", "helpers"), [(True, 1), (False, 0)])
def test_a_helper_starts_with_the_longest_kernel_and_ends_with_the_solve(monkeypatch, helped, helpers):
    started, start = [], compiling._start_helper
    monkeypatch.setattr(compiling, "HELPER", ("-c", "import time; time.sleep(600)"))
    monkeypatch.setattr(compiling, "_start_helper", lambda: started.append(start()) or started[-1])

    def anneal(x):
        return x

    with compiling.excusing_compilation(helped=helped) as compilation:
        numba.njit(lambda: 1)()
        assert started == []
        for x in (1, 1.0):
            numba.njit(anneal)(x)
        assert [helper.poll() for helper in started] == [None] * helpers
    assert compilation.seconds > 0 and all(helper.poll() is not None for helper in started)


def test_the_command_says_that_it_is_compiling(capsys, monkeypatch):
    monkeypatch.setattr(progress, "LONGEST_SILENCE_S", 3600)
    with solve_progress(time.monotonic()):
        numba.njit(lambda: 1)()
    assert capsys.readouterr().err.count(COMPILING) == 1


def test_a_long_silence_is_broken_by_the_latest_line(monkeypatch):
    heard = queue.Queue()
    monkeypatch.setattr(progress, "LONGEST_SILENCE_S", 0.01)
    monkeypatch.setattr(progress._Lines, "_print", lambda _, seconds, text: heard.put(text))
    with solve_progress(time.monotonic()) as listen:
        listen(Progress("bounding", 0.0))
        lines = iter(lambda: heard.get(timeout=60), None)
        assert list(islice((line for line in lines if line != "Starting"), 3)) == ["Bounding"] * 3


def test_the_collector_is_left_as_it_was():
    with pytest.raises(ImportError), collector_paused():
        assert not gc.isenabled()
        raise ImportError
    assert gc.isenabled() and not gc.get_freeze_count()
