"""gms beside gen-adequacy, in one process on one core: python benchmarks/adequacy.py

Needs the extra `peers`. The two take turns, and each figure is the least CPU time of several rounds. Both start from
their inputs in memory, with nothing remembered from an earlier round; reading, checking the case and compiling are
left out. Their answers are compared before any time is printed. The exit status is 1 if a target is missed.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import sys
import time
import tracemalloc
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from gen_adequacy import Generator, SingleNodeSystem

from gms.cases.load import load_case
from gms.cases.schema import Case, Unit
from gms.cases.series import available_mw
from gms.models.adequacy.exact import study_risk
from gms.models.adequacy.simulation import simulate
from gms.models.adequacy.simulator import Experiment
from gms.models.adequacy.table import CapacityTable

Task = Callable[[], list[float]]


@dataclass(frozen=True)
class Race:
    """Two ways to the same figures, which must agree within `tolerance`, relative."""

    name: str
    ours: Task
    peer: Task
    tolerance: float
    target: float


def peer_generators(units: tuple[Unit, ...]) -> list[Generator]:
    """Identical units are entered as one group, as the peer prefers."""
    kinds = Counter((unit.pmax_mw, unit.forced_outage_rate, unit.mttr_h or 50.0) for unit in units)
    return [Generator(mw, 1 - rate, mttr_h / rate, count) for (mw, rate, mttr_h), count in kinds.items()]


def exact_race(case: Case) -> Race:
    assert case.hourly is not None
    generators, loads = peer_generators(case.units), np.array(case.hourly.load_mw)

    def ours() -> list[float]:
        risk = study_risk(case, available_mw(case))
        return [risk.lole_hours.sum(), risk.eens_mwh.sum()]

    def peer() -> list[float]:
        system = SingleNodeSystem(generators, loads)
        return [system.lole(), system.epns() * len(loads)]

    return Race(f"Exact LOLE and EENS of `{case.name}`", ours, peer, 1e-3, 5)


def table_race() -> Race:
    units = tuple(Unit(str(i), 1.0, forced_outage_rate=f) for i, f in enumerate(np.linspace(0.01, 0.1, 1000).tolist()))
    generators = peer_generators(units)

    def ours() -> list[float]:
        return [float(CapacityTable.of_units(units).loss_probability(930))]

    def peer() -> list[float]:
        return [SingleNodeSystem(generators, np.ones(1)).generation_rv.cdf_value(929.5)]

    return Race("Table of 1,000 units of 1 MW", ours, peer, 1e-8, 5)


def sequential_race(case: Case, years: int) -> Race:
    assert case.hourly is not None
    loads = np.array(case.hourly.load_mw)
    system = SingleNodeSystem(peer_generators(case.units), loads)

    def ours() -> list[float]:
        found = simulate(Experiment(case), years=years)
        return [found.estimate("lole_hours").value, found.estimate("eens_mwh").value]

    def peer() -> list[float]:
        random, hours, mwh = np.random.default_rng(0), 0, 0.0
        for _ in range(years):
            short = loads - system.generation_trace(rng=random)
            short = short[short > 1e-6]
            hours, mwh = hours + len(short), mwh + short.sum()
        return [hours / years, mwh / years]

    # A year's EENS varies by 2.5 times its mean, so this is four standard errors of the difference.
    return Race(f"{years:,} sequential years of `{case.name}`", ours, peer, 4 * 2.5 * (2 / years) ** 0.5, 10)


def cpu_seconds(task: Callable[[], object], at_least: float = 0.1) -> float:
    """The mean of as many calls as fill `at_least` seconds."""
    started, calls = time.process_time(), 0
    while not calls or time.process_time() - started < at_least:
        task()
        calls += 1
    return (time.process_time() - started) / calls


def print_races(races: list[Race], rounds: int) -> bool:
    print("| Task | gms, ms | gen-adequacy, ms | Times as fast | Result |\n|---|--:|--:|--:|--:|")
    met = True
    for race in races:
        np.testing.assert_allclose(race.ours(), race.peer(), rtol=race.tolerance, err_msg=race.name)
        ours, peer = np.min([(cpu_seconds(race.ours), cpu_seconds(race.peer)) for _ in range(rounds)], axis=0)
        missed = peer / ours < race.target
        met &= not missed
        print(f"| {race.name} | {1e3 * ours:,.2f} | {1e3 * peer:,.2f} | {peer / ours:.1f} ", end="")
        print(f"| **missed: {race.target:g} times as fast** |" if missed else "| met |", flush=True)
    return met


def print_scale(case: Case, years: int) -> None:
    random = np.random.default_rng(0)
    rates = random.uniform(0.01, 0.1, 10_000).tolist()
    fleets = {
        "of 1 MW": np.ones(10_000),
        "of 1 to 400 whole MW": random.integers(1, 401, 10_000).astype(float),
        "of all different sizes": random.uniform(1, 400, 10_000),
    }
    tasks: dict[str, Callable[[], object]] = {}
    for name, sizes in fleets.items():
        units = [Unit("", mw, forced_outage_rate=f) for mw, f in zip(sizes.tolist(), rates, strict=True)]
        tasks[f"Table of 10,000 units {name}"] = lambda units=units: CapacityTable.of_units(units)
    for method, network, count in (
        ("sequential", False, 5 * years),
        ("sequential", False, 50 * years),
        ("sample", False, years),
        ("sequential", True, years // 10),
        ("sample", True, years // 10),
    ):
        experiment = Experiment(case, method=method, network=network)
        simulate(experiment, years=1)
        name = f"{count:,} years of `{case.name}`, {method}" + ", with the network" * network
        tasks[name] = lambda experiment=experiment, count=count: simulate(experiment, years=count)
    print("\n| gms alone | Seconds | Peak MB allocated |\n|---|--:|--:|")
    for name, task in tasks.items():
        seconds = cpu_seconds(task, 0.0)
        tracemalloc.start()
        task()
        peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(f"| {name} | {seconds:.2f} | {peak_mb:.1f} |", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--years", type=int, default=2000, help="of the sequential race; the other runs scale with it")
    parser.add_argument("--races-only", action="store_true", help="leave out the table of sizes")
    options = parser.parse_args()
    case = load_case("rts79")
    met = print_races([sequential_race(case, options.years), exact_race(case), table_race()], options.rounds)
    if not options.races_only:
        print_scale(case, options.years)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
