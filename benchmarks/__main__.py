"""The benchmarks, as Markdown tables. The exit status is 1 if a target is missed.

All of them take about 45 minutes, and need a machine with nothing else to do. Every solve is a fresh process, timed
by the wall clock from start to exit. Its memory is the peak of the summed resident sizes of its process tree.
"""

import argparse
import platform
import subprocess
import sys
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

import areas
import grids
import own_constraints
import peers
import proofs
import psutil
import scaling
import swarm
import targets
import warm_up
from bench import Bench
from markdown_tables import print_title

from gms.solvers.runtime.parallel import usable_cores


def adequacy(bench: Bench) -> bool:
    years, rounds = max(100, round(2000 * bench.scale)), max(1, round(5 * bench.scale))
    return _script("adequacy", f"--years={years}", f"--rounds={rounds}")


def distribution(bench: Bench) -> bool:
    return _script("distribution", *(str(max(10, round(sections * bench.scale))) for sections in (1000, 10_000)))


def paper(bench: Bench) -> bool:
    return _script("paper", f"--scale={bench.scale}")


def _script(name: str, *arguments: str) -> bool:
    print_title(name.capitalize())
    return subprocess.run([sys.executable, Path(__file__).with_name(f"{name}.py"), *arguments]).returncode == 0


SOLVES = {"peers": peers.run, "targets": targets.run, "proofs": proofs.run, "grids": grids.run, "scaling": scaling.run}
SUITES: dict[str, Callable[[Bench], bool]] = {
    **SOLVES,
    "swarm": swarm.run,
    "own_constraints": own_constraints.run,
    "adequacy": adequacy,
    "areas": areas.run,
    "distribution": distribution,
}
ON_REQUEST = {"paper": paper}  # a study, with no target to miss


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./run benchmark", description=__doc__)
    listed = ", ".join(SUITES | ON_REQUEST)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"any of {listed} (default: all but paper)")
    parser.add_argument("--scale", type=float, default=1.0, help="multiply every time limit, by 0.1 for a quick trial")
    options = parser.parse_args()
    if unknown := [name for name in options.suites if name not in SUITES | ON_REQUEST]:
        parser.error(f"{unknown[0]} is not a suite. Use any of: {listed}.")
    if not 0 < options.scale <= 100:
        parser.error("--scale must be above 0 and at most 100.")
    return options


def print_machine(scale: float) -> None:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("gms-scheduler", "highspy", "numba", "pypsa"))
    print(f"# Benchmarks\n\n{platform.system()} on {platform.machine()}, {usable_cores()} cores, ", end="")
    print(f"load average {psutil.getloadavg()[0]:.1f}. Python {platform.python_version()}, {libraries}.")
    if scale != 1:
        print(f"\nTime limits are scaled by {scale:g}, but the results asked for are not.")


def main() -> int:
    options = parse_options()
    names = dict.fromkeys(options.suites or SUITES)
    print_machine(options.scale)
    with TemporaryDirectory(prefix="gms-benchmark-") as scratch:
        bench = Bench(Path(scratch), options.scale)
        if names.keys() & SOLVES.keys():
            warm_up.run(bench)
        missed = [name for name in names if not (SUITES | ON_REQUEST)[name](bench)]
    print(f"\nTargets were missed in: {', '.join(missed)}." if missed else "\nNo target was missed.")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
