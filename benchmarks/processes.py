"""One command in a fresh process, timed from start to exit, with the peak memory of its whole process tree."""

import subprocess
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass

import psutil

SAMPLE_S = 0.1


@dataclass(frozen=True)
class Measured:
    """`log` is standard error, each line with the seconds from the start at which it came."""

    exit_status: int
    wall_s: float
    peak_mb: float
    stdout: str
    log: tuple[tuple[float, str], ...]


def measure(command: Sequence[str], environment: Mapping[str, str], kill_after_s: float) -> Measured:
    """Memory is the sum of resident sizes, so pages that processes share count once for each."""
    started, peak_bytes = time.monotonic(), 0
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with (
        subprocess.Popen(command, env=environment, encoding="utf-8", errors="replace", **pipes) as child,
        ThreadPoolExecutor(2) as readers,
    ):
        root = psutil.Process(child.pid)
        stdout = readers.submit(child.stdout.read)
        log = readers.submit(lambda: tuple((time.monotonic() - started, line.rstrip()) for line in child.stderr))
        try:
            while child.poll() is None and time.monotonic() - started < kill_after_s:
                peak_bytes = max(peak_bytes, sum(map(_resident_bytes, _tree(root))))
                with suppress(subprocess.TimeoutExpired):
                    child.wait(SAMPLE_S)
            wall_s = time.monotonic() - started
        finally:
            for process in _tree(root):
                with suppress(psutil.NoSuchProcess):
                    process.kill()
        return Measured(child.wait(), wall_s, peak_bytes / 1e6, stdout.result(), log.result())


def _tree(root: psutil.Process) -> list[psutil.Process]:
    try:
        return [root, *root.children(recursive=True)]
    except psutil.NoSuchProcess:
        return []


def _resident_bytes(process: psutil.Process) -> int:
    try:
        return process.memory_info().rss
    except psutil.NoSuchProcess:
        return 0
