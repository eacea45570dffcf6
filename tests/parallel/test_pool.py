import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress

import psutil
import pytest

from gms import InputError
from gms.solvers.runtime.parallel import WorkersLost, in_worker, open_pool, usable_cores


@pytest.fixture(params=["here", "local", "cluster"])
def where(request):
    if request.param == "cluster":
        return {"scheduler": request.getfixturevalue("cluster").scheduler_address}
    return {"workers": 1 if request.param == "here" else 2}


def test_results_errors_and_stopping(where):
    def refuse(item):
        raise InputError(f"no {item}")

    with open_pool(**where) as pool:
        assert pool.map(lambda n: n * n, range(20)) == [n * n for n in range(20)]
        assert pool.map(len, [(max, 1, 2), {"a": 1}, []]) == [3, 1, 0]  # Dask would run the first as a task
        assert pool.map(abs, []) == []
        nested = pool.map(lambda _: (in_worker(), usable_cores()), [0])
        assert nested == [(False, usable_cores()) if where.get("workers") == 1 else (True, 1)]
        with pytest.raises(InputError, match="no luck"):
            pool.map(refuse, ["luck"])
        stop, seen = threading.Event(), []
        for index, _ in pool.completed(abs, range(10**9), stop):
            seen.append(index)
            stop.set()
        assert 1 <= len(seen) <= 4


@pytest.mark.parametrize("where", ["local", "cluster"], indirect=True)
def test_a_worker_killed_midway_loses_no_task(where, tmp_path):
    mark = tmp_path / "killed"

    def square(n):
        if n == 7 and not mark.exists():
            mark.write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)
        return n * n

    with open_pool(**where) as pool:
        results = sorted(pool.completed(square, range(16)))
    assert results == [(n, n * n) for n in range(16)]
    assert int(mark.read_text()) != os.getpid()


def test_a_task_that_always_kills_its_worker_is_given_up():
    with open_pool(2) as pool, pytest.raises(WorkersLost, match="fewer --workers"):
        pool.map(os._exit, [1])


def test_a_cluster_that_goes_away_is_an_error(start_cluster):
    with start_cluster(1) as doomed, open_pool(scheduler=doomed.scheduler_address) as pool:
        results = pool.completed(time.sleep, [0, *[0.2] * 1000])
        next(results)
        doomed.close()
        with pytest.raises(WorkersLost, match="went away"):
            list(results)


def test_an_address_without_a_scheduler_is_an_input_error(monkeypatch):
    monkeypatch.setattr("gms.solvers.runtime.parallel.CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for address in (f"tcp://127.0.0.1:{deaf.getsockname()[1]}", "nonsense://", " "):
            with pytest.raises(InputError, match="tcp://"), open_pool(scheduler=address):
                pass


UNGUARDED = """
import os, time
from gms.solvers.runtime.parallel import open_pool

def nap(seconds):
    import multiprocessing
    lock = multiprocessing.Lock()  # as Pyomo makes on import
    os.write(1, b"asleep\\n")
    time.sleep(seconds)

print("once", flush=True)
try:
    with open_pool(2) as pool:
        pool.map(nap, [600] * 4)
except KeyboardInterrupt:
    print("interrupted")
"""


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.parametrize("ending", ["ctrl_c", "kill"])
def test_an_unguarded_script_leaves_no_process_behind(ending, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(UNGUARDED)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, script], start_new_session=True, **pipes) as child:
        try:
            assert [child.stdout.readline() for _ in range(3)] == ["once\n", "asleep\n", "asleep\n"]
            family = psutil.Process(child.pid).children(recursive=True)
            if ending == "ctrl_c":
                os.killpg(child.pid, signal.SIGINT)
                assert child.communicate(timeout=60) == ("interrupted\n", "")
            child.kill()
            deadline = time.monotonic() + 60
            while any(map(is_alive, family)) and time.monotonic() < deadline:
                time.sleep(0.1)
            assert len(family) >= 2
            assert not any(map(is_alive, family))
        finally:
            with suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)
