"""Ctrl-C at awkward moments."""

import subprocess
import sys

import pytest

FIRST_POOL = """
import signal
from functools import partial
from gms.solvers.runtime.parallel import open_pool

with open_pool(2) as pool:
    masks = pool.map(partial(signal.pthread_sigmask, signal.SIG_BLOCK), [[], [], []])
print(all(signal.SIGINT in mask for mask in masks))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no signal masks")
def test_the_first_workers_cannot_hear_ctrl_c_while_they_start():
    assert subprocess.run([sys.executable, "-c", FIRST_POOL], capture_output=True, text=True).stdout == "True\n"
