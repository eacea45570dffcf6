"""Independent tasks on local processes or a Dask cluster, behind one interface."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any, TypeVar

from gms.cases.errors import InputError
from gms.cases.scratch import SOLVER_FILES, clear_abandoned
from gms.solvers.runtime.signals import STOP_SIGNALS

Item = TypeVar("Item")
Result = TypeVar("Result")

POLL_SECONDS = 0.1
CONNECT_SECONDS = 4.0
WORKER_WAIT_SECONDS = 30.0
MOST_DEATHS = 3
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")

_is_local_worker = False
_cluster_task = threading.local()
_one_task_at_a_time = threading.Lock()


class WorkersLost(InputError):
    """Workers kept dying, or the cluster went away."""


class Pool:
    """Runs tasks in this process. The subclasses run them elsewhere, so functions and items must pickle."""

    size = 1

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """The results in the order of the items."""
        results = dict(self.completed(function, items))
        return [results[index] for index in range(len(results))]

    def completed(
        self, function: Callable[[Item], Result], items: Iterable[Item], stop: threading.Event | None = None
    ) -> Iterator[tuple[int, Result]]:
        """Each item's index and result as it becomes ready, until `stop` is set. Items are drawn as needed."""
        for index, item in enumerate(items):
            if stop is not None and stop.is_set():
                return
            yield index, function(item)

    def close(self) -> None:
        """Give up whatever is still running."""


class _RemotePool(Pool):
    """Keeps two tasks per worker in flight, and sends again those that a dead worker took with it."""

    def completed(
        self, function: Callable[[Item], Result], items: Iterable[Item], stop: threading.Event | None = None
    ) -> Iterator[tuple[int, Result]]:
        waiting = enumerate(items)
        flying: dict[Future[Result], tuple[int, Item]] = {}
        deaths = 0
        try:
            while stop is None or not stop.is_set():
                for task in islice(waiting, 2 * self.size - len(flying)):
                    flying[self._submit(function, task[1])] = task
                if not flying:
                    return
                done = wait(flying, POLL_SECONDS, FIRST_COMPLETED).done
                lost = [future for future in done if self._was_lost(future)]
                for future in sorted(done.difference(lost), key=lambda f: (f.exception() is not None, flying[f][0])):
                    deaths = 0
                    yield flying.pop(future)[0], future.result()
                if lost:
                    deaths += 1
                    self._recover(deaths)
                    flying = {self._submit(function, task[1]): task for task in flying.values()}
        finally:
            self._give_up(list(flying))

    def _submit(self, function: Callable[[Item], Result], item: Item) -> Future[Result]:
        raise NotImplementedError

    def _was_lost(self, future: Future[Any]) -> bool:
        raise NotImplementedError

    def _recover(self, deaths: int) -> None:
        raise NotImplementedError

    def _give_up(self, futures: list[Future[Any]]) -> None:
        raise NotImplementedError


class _LocalPool(_RemotePool):
    """Processes that start with the first task."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._executor: Any = None
        self._lifeline: tuple[Any, ...] = ()

    def close(self) -> None:
        executor, self._executor = self._executor, None
        if executor is not None:
            executor.shutdown(wait=True, kill_workers=True)
            for end in self._lifeline:
                end.close()
            clear_abandoned(SOLVER_FILES)

    def _submit(self, function: Callable[[Item], Result], item: Item) -> Future[Result]:
        if self._executor is None:
            from loky import ProcessPoolExecutor

            _start_trackers()
            self._lifeline = multiprocessing.Pipe(duplex=False)
            self._executor = ProcessPoolExecutor(
                self.size, initializer=_become_worker, initargs=self._lifeline[:1], env=_ONE_THREAD
            )
        try:
            with _interrupt_held():
                return self._executor.submit(function, item)
        except BrokenExecutor as error:
            failed: Future[Result] = Future()
            failed.set_exception(error)
            return failed

    def _was_lost(self, future: Future[Any]) -> bool:
        from loky.process_executor import TerminatedWorkerError

        return isinstance(future.exception(), TerminatedWorkerError)

    def _recover(self, deaths: int) -> None:
        self.close()
        if deaths >= MOST_DEATHS:
            raise WorkersLost(
                f"A worker process died {deaths} times in a row, perhaps for lack of memory. Try fewer --workers."
            )

    def _give_up(self, futures: list[Future[Any]]) -> None:
        if not all(future.done() for future in futures):
            self.close()


class _ClusterPool(_RemotePool):
    """A Dask cluster, whose scheduler itself hands a dead worker's tasks to the others."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._client = _connect(address)
        self._executor = self._client.get_executor(pure=False)
        self.size = max(1, len(self._client.nthreads()))

    def close(self) -> None:
        self._client.close()

    def _submit(self, function: Callable[[Item], Result], item: Item) -> Future[Result]:
        return self._executor.submit(_ClusterTask(function, item))

    def _was_lost(self, future: Future[Any]) -> bool:
        from distributed import KilledWorker

        return future.cancelled() or isinstance(future.exception(), KilledWorker)

    def _recover(self, deaths: int) -> None:
        raise WorkersLost(
            f"The cluster at {self._address} lost a task: its scheduler went away, or the task's workers kept dying. "
            "Look at the cluster's logs."
        )

    def _give_up(self, futures: list[Future[Any]]) -> None:
        for future in futures:
            future.cancel()


class _ClusterTask:
    """Wraps the item, which Dask would otherwise search for tasks and keys."""

    def __init__(self, function: Callable[[Any], Any], item: Any) -> None:
        self._function = function
        self._item = item

    def __call__(self) -> Any:
        # The threads of one worker share Pyomo's, matplotlib's and the swarm's global state.
        with _one_task_at_a_time:
            _cluster_task.running = True
            try:
                return self._function(self._item)
            finally:
                _cluster_task.running = False


def in_worker() -> bool:
    return _is_local_worker or getattr(_cluster_task, "running", False)


def usable_cores() -> int:
    """The cores that this process may use, counting affinity and container quotas; 1 inside a worker."""
    from loky import cpu_count

    return 1 if in_worker() else cpu_count()


@contextmanager
def open_pool(workers: int | None = None, scheduler: str | None = None) -> Iterator[Pool]:
    """The Dask cluster at `scheduler`, or else `workers` local processes: by default one for each usable core."""
    if workers is not None and workers < 1:
        raise InputError(f"workers: {workers} is not allowed. Use a whole number, 1 or more.")
    pool: Pool
    if scheduler is not None and not in_worker():
        pool = _ClusterPool(scheduler)
    else:
        size = workers or usable_cores()
        # A daemon, such as a Dask worker, may not have children.
        pool = Pool() if size == 1 or multiprocessing.current_process().daemon else _LocalPool(size)
    try:
        yield pool
    finally:
        pool.close()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. In a clone of gms, run: pip install ".[cluster]"') from None
    if not address.strip():
        raise InputError("--scheduler is empty. Give an address such as tcp://127.0.0.1:8786.")
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, AssertionError, TypeError):
        raise InputError(
            f"No Dask scheduler answers at {address}. Check that it is running, "
            "and that the address has the form tcp://HOST:8786."
        ) from None
    try:
        client.wait_for_workers(1, timeout=WORKER_WAIT_SECONDS)
    except TimeoutError:
        client.close()
        raise InputError(f"The cluster at {address} has no workers. Start some: dask worker {address}") from None
    return client


def _start_trackers() -> None:
    """A resource tracker unblocks the signals as it starts, so both must be running before they are held back."""
    if os.name == "posix":
        from multiprocessing import resource_tracker

        from loky.backend import resource_tracker as loky_tracker

        resource_tracker.ensure_running()
        loky_tracker.ensure_running()


@contextmanager
def _interrupt_held() -> Iterator[None]:
    """Hold Ctrl-C and SIGTERM back for a moment. A process started meanwhile inherits the mask, and hears neither."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _become_worker(lifeline: Any) -> None:
    global _is_local_worker
    _is_local_worker = True
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    if "fork" in multiprocessing.get_all_start_methods():
        # Nothing is forked. Under any other method the lock that Pyomo makes is a named semaphore, which a kill leaks.
        multiprocessing.set_start_method("fork", force=True)

    def die_with_parent() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    threading.Thread(target=die_with_parent, daemon=True).start()
