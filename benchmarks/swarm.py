"""The swarm where its probabilities matter, beside the exact optimum and as many particles drawn at random."""

from statistics import mean

import numpy as np
from bench import Bench
from markdown_tables import number, percent, print_header, print_row, print_title

import gms
from gms.cases.schema import Case, Outage, Period, Unit

SEEDS, SIZE, ITERATIONS, LEVELS = range(3), 5, 4, 3


def unreliable(seed: int) -> Case:
    """Five units that fail from 5% to 45% of the time, with a load of 40% and 50% of their capacity."""
    random = np.random.default_rng(seed)
    sizes, costs = random.integers(60, 200, 5).tolist(), random.integers(10, 40, 5).tolist()
    rates = random.permutation([0.05, 0.15, 0.25, 0.35, 0.45]).tolist()
    units = [Unit(f"G{i + 1}", sizes[i], forced_outage_rate=rates[i], cost_per_mwh=costs[i]) for i in range(5)]
    periods = [Period(t + 1, share * sum(sizes), price_per_mwh=60.0) for t, share in enumerate((0.4, 0.5))]
    case = Case("unreliable", tuple(units), tuple(periods), (Outage("G1", "G1", 1),))
    return case.configured(model="backup", penalty=100, reward=5, levels=LEVELS, time_limit=600)


def run(bench: Bench) -> bool:
    print_title(
        "The swarm",
        f"Five unreliable units with {LEVELS} backup levels. Each figure after the optimum is how far short of it a "
        f"plan falls. The swarm has {SIZE} particles for {ITERATIONS} iterations, each solved by HiGHS.",
    )
    print_header("Seed", "Proven optimum, $", "One level", "Mean random particle", "Best random particle", "The swarm")
    sound = True
    for seed in SEEDS:
        case = unreliable(seed)
        exact, one_level = gms.solve(case), gms.solve(case, levels=1)
        drawn = gms.solve(case, method="pso", seed=seed, swarm_size=SIZE * ITERATIONS, swarm_iterations=1).swarm
        flown = gms.solve(case, method="pso", seed=seed, swarm_size=SIZE, swarm_iterations=ITERATIONS).swarm
        profits = one_level.objective, mean(drawn["mean"]), drawn["best"].max(), flown["best"].max()
        short = [max(1 - profit / exact.objective, 0.0) for profit in profits]
        print_row(str(seed), number(exact.objective), *map(percent, short))
        sound &= exact.status == "optimal" and max(profits) <= exact.bound * (1 + 1e-7)
    return sound
