"""Ctrl-C and SIGTERM at each stage lose nothing, and leave nothing behind."""

import json
import os
import signal
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import pytest
from routes import SEARCHING

import gms
from gms import cli
from gms.solvers import planning
from gms.solvers.runtime.clock import Clock

STORED = Path(__file__).parents[1] / "stored"
CASE = str(STORED / "release_0_1_0" / "dated")
SIGNALS = (signal.SIGINT, signal.SIGTERM)
BEFORE_A_PLAN = (
    "Writing the model",
    "Loading the solver",
    "listing every pattern",
    "building the model",
    "solving the MILP",
)
each_signal = pytest.mark.parametrize("number", SIGNALS, ids=lambda number: number.name)


@pytest.fixture(autouse=True)
def tidy(tmp_path, monkeypatch):
    """The caller's handlers hear nothing and come back, and no temporary folder stays."""
    heard, temporary = [], tmp_path / "temporary"
    temporary.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    monkeypatch.setenv("TMPDIR", str(temporary))

    def own(number, _):
        heard.append(number)

    before = [signal.signal(number, own) for number in SIGNALS]
    yield heard
    after = [signal.signal(number, handler) for number, handler in zip(SIGNALS, before, strict=True)]
    assert (after, heard) == ([own, own], [])
    assert [*temporary.iterdir(), *tmp_path.rglob(".gms-*")] == []


def at_stage(stage, number, seen):
    def listen(state):
        first = state.stage == stage and stage not in [earlier.stage for earlier in seen]
        seen.append(state)
        if first:
            signal.raise_signal(number)

    return listen


def signalling(function, number):
    def call(*args, **keywords):
        signal.raise_signal(number)
        return function(*args, **keywords)

    return call


@each_signal
@pytest.mark.parametrize(
    ("stage", "options"),
    [
        ("Writing the model", {"write_model": "model.lp", "model": "exact"}),
        ("Loading the solver", {}),
        ("finding the fewest moves", {"keep": {"A": 1, "B": 2, "C": 3, "D": 4}}),
        ("listing every pattern", {}),
        ("building the model", {"method": "milp", "model": "exact"}),
        ("solving the MILP", {"method": "milp", "model": "exact"}),
        ("flying the swarm", {"method": "pso", "levels": 2}),
        ("checking the plan", {"model": "exact"}),
        ("Valuing other starts", {"model": "exact"}),
        ("Checking the risk by simulation", {"model": "exact"}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_solve_stores_its_plan_so_far(tmp_path, monkeypatch, number, stage, options):
    monkeypatch.chdir(tmp_path)
    seen = []
    listen = at_stage(stage, number, seen)
    result = gms.solve("four_units", workers=1, time_limit=600, verify=True, out="plan", progress=listen, **options)
    assert stage in [state.stage for state in seen]
    assert result.summary["interrupted"] and result.summary["verification"] is None
    if stage in BEFORE_A_PLAN and not result.acceptable:
        assert result.status == "no_solution"
    else:
        assert gms.check("four_units", "plan").valid
    assert gms.load_result("plan").summary == result.summary


@each_signal
@pytest.mark.parametrize("stage", ["searching", "bounding", "choosing backups"])
def test_the_plan_returned_is_the_best_that_was_shown(monkeypatch, number, stage):
    """The time limit sets only how much work the searches do: the clock has an hour."""
    monkeypatch.setattr(planning, "find_plan", partial(planning.find_plan, thresholds=SEARCHING, clock=Clock.of(3600)))
    seen = []
    result = gms.solve(STORED / "best_plan_dropped", workers=1, time_limit=1, progress=at_stage(stage, number, seen))
    shown = [state.objective for state in seen if state.objective is not None]
    assert result.summary["interrupted"] and result.acceptable
    assert shown == sorted(shown)
    assert result.objective >= shown[-1] - 1e-9 * abs(shown[-1])


@each_signal
def test_a_signal_while_compiling_waits_for_the_plan(number):
    import numba

    def compile_something(state):
        if state.stage == "checking the plan":
            with numba.core.event.install_listener("numba:compile", Signalling()):
                assert numba.njit(lambda: 1)() == 1

    class Signalling(numba.core.event.Listener):
        sent = []

        def on_start(self, _):
            if not self.sent:
                self.sent.append(number)
                signal.raise_signal(number)

        def on_end(self, _):
            pass

    result = gms.solve(CASE, workers=1, progress=compile_something)
    assert result.acceptable and result.summary["interrupted"]


@each_signal
@pytest.mark.parametrize("command", ["solve", "sweep", "check", "adequacy", "wind", "market", "distribution", "new"])
def test_a_signal_while_reading_ends_the_command_with_nothing_written(tmp_path, monkeypatch, number, command):
    from gms.cases.reading.source import Source

    monkeypatch.setattr(Source, "table", signalling(Source.table, number))
    out = str(tmp_path / "out")
    more = {"sweep": ["--vary", "penalty=1"], "wind": ["--weibull", "2,8"]}.get(command, [])
    case = "rbts_bus2" if command == "distribution" else CASE
    assert cli.main([command, out] if command == "new" else [command, case, *more, "--out", out]) == 130
    assert not os.path.exists(out)


@each_signal
@pytest.mark.parametrize("step", ["gms.results.storage.write_json", "gms.folders.os.replace"])
@pytest.mark.parametrize(("line", "status"), [(["solve", CASE, "--workers", "1"], 0), (["check", CASE], 130)])
def test_a_signal_while_writing_lets_the_files_be_finished(tmp_path, monkeypatch, number, step, line, status):
    from gms.files import write_json

    (out := tmp_path / "out").mkdir()
    monkeypatch.setattr(step, signalling(os.replace if step.endswith("replace") else write_json, number))
    if line[0] == "check":
        line = [*line, str(STORED / "release_0_1_0" / "schedule.csv")]
    assert cli.main([*line, "--out", str(out)]) == status
    files = json.loads((out / "summary.json").read_bytes()).get(
        "files", ["breaches.csv", "periods.csv", "schedule.csv"]
    )
    assert {*files, "summary.json"} == set(os.listdir(out))


@each_signal
def test_a_callers_own_handler_hears_a_signal_once_the_files_are_written(tmp_path, monkeypatch, tidy, number):
    from gms.files import write_json

    monkeypatch.setattr("gms.results.storage.write_json", signalling(write_json, number))
    files = gms.load_result(STORED / "release_0_1_0" / "result").write(tmp_path / "out")
    assert all(file.is_file() for file in files) and tidy.pop() == number


@each_signal
def test_a_sweep_stores_the_runs_that_finished(tmp_path, monkeypatch, number):
    monkeypatch.setattr("gms.sweeps.page.sweep_plot", lambda _, path: path.touch())

    def listen(finished, *_):
        if finished == 1:
            signal.raise_signal(number)

    result = gms.sweep(CASE, "penalty=500,600", workers=1, out=tmp_path / "out", progress=listen)
    assert result.interrupted and len(result.table) == 1
    assert json.loads((tmp_path / "out" / "summary.json").read_bytes()) == result.summary


def test_only_a_second_ctrl_c_gives_up_the_plan():
    def twice(number, state):
        if state.stage == "checking the plan":
            signal.raise_signal(number)
            signal.raise_signal(number)

    assert gms.solve(CASE, workers=1, progress=partial(twice, signal.SIGTERM)).acceptable
    with pytest.raises(KeyboardInterrupt):
        gms.solve(CASE, workers=1, progress=partial(twice, signal.SIGINT))


# The command, which signals its own process group as soon as a worker has answered.
ON_WORKERS = """
import os, sys
from functools import partial
from gms import cli
from gms.solvers import planning
from gms.solvers.runtime import clock, parallel, thresholds

sizes = thresholds.Thresholds(**{searching!r})
planning.find_plan = partial(planning.find_plan, thresholds=sizes, clock=clock.Clock.of(3600))
completed = parallel._RemotePool.completed

def signalling(*args):
    for count, answer in enumerate(completed(*args)):
        if count == 0:
            os.killpg(0, {number})
        yield answer

parallel._RemotePool.completed = signalling
sys.exit(cli.main())
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no process groups")
@pytest.mark.parametrize(
    ("number", "line", "status"),
    [
        (signal.SIGTERM, ["solve", str(STORED / "best_plan_dropped"), "--time-limit", "1"], 0),
        (signal.SIGINT, ["sweep", CASE, "--vary", "penalty=1,2,3,4,5,6,7,8,9"], 130),
    ],
    ids=["solve", "sweep"],
)
def test_a_signal_to_the_whole_group_while_workers_run(tmp_path, number, line, status):
    script = ON_WORKERS.format(number=int(number), searching=vars(SEARCHING) | {"worker_seconds": 0.0})
    command = [sys.executable, "-c", script, *line, "--workers", "2", "--json", "--out", tmp_path / "out"]
    done = subprocess.run(command, capture_output=True, text=True, start_new_session=True)
    assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
    summary = json.loads(done.stdout)
    assert summary["interrupted"] and summary == json.loads((tmp_path / "out" / "summary.json").read_bytes())


@pytest.mark.skipif(sys.platform == "win32", reason="Windows reports a closed pipe in another way")
def test_a_plan_is_stored_when_the_reader_of_the_output_has_gone(tmp_path):
    """As `tee` has, after Ctrl-C."""
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "gms", "solve", CASE, "--workers", "1", "--verbose", "--out", tmp_path / "out"]
    with open(writing, "wb") as pipe:
        assert subprocess.run(command, stdout=pipe, stderr=pipe).returncode == 0
    assert gms.load_result(tmp_path / "out").acceptable
