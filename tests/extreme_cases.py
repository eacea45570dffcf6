"""Seeded cases small enough for the oracle, with numbers far outside the usual."""

import random
from dataclasses import replace

from random_cases import random_case

from gms.cases.schema import Case, Outage, Period, Unit
from gms.cases.settings import Settings

RULES = ("windows", "precedence", "n", "crew", "exclusions", "partial", "derated", "blocks", "preferred", "optional")
EXACT = {"gap": 0, "workers": 1, "time_limit": 60}


def reliable(seed):
    """So much spare capacity that the least risk is between about 1e-4 and 1e-20."""
    rng = random.Random(f"{seed} reliable")
    rate = 10 ** -rng.uniform(2, 5)
    units = tuple(
        Unit(f"U{k}", 10.0 * rng.randint(10, 20), forced_outage_rate=rate * rng.choice([0.5, 1, 2]), cost_per_mwh=10.0)
        for k in range(rng.randint(4, 6))
    )
    periods = tuple(Period(t + 1, 10.0 * rng.randint(5, 25), 168.0, 20.0) for t in range(rng.randint(4, 5)))
    outages = tuple(Outage(f"O{k}", f"U{k}", rng.choice([1, 1, 2])) for k in range(rng.randint(3, 4)))
    settings = Settings(model="exact", objective=rng.choice(["lole", "eens"]), **EXACT)
    return Case(f"reliable_{seed}", units, periods, outages, settings=settings)


def dear_requests(seed):
    """Deferrals that cost up to 1e12, which a cap on simultaneous outages may force."""
    rng = random.Random(f"{seed} dear")
    case = reliable(seed) if rng.random() < 0.4 else _drawn(seed, rng)
    dear = 10.0 ** rng.choice([6, 9, 12])
    outages = tuple(replace(o, deferral_cost=dear * rng.choice([1, 1, 0.5, 1e-3])) for o in case.outages)
    return replace(case, outages=outages).configured(max_simultaneous=rng.choice([1, 1, 2]))


def dear_shortfall(seed):
    rng = random.Random(f"{seed} shortfall")
    case = reliable(seed).configured(objective="cost") if rng.random() < 0.3 else _drawn(seed, rng, money=True)
    return case.configured(penalty=10.0 ** rng.choice([6, 9, 12]))


def other_money(seed):
    rng = random.Random(f"{seed} money")
    return in_other_units(_drawn(seed, rng, money=True), money=10.0 ** rng.choice([-12, -9, -6, 6, 9]))


def other_mw(seed):
    rng = random.Random(f"{seed} mw")
    return in_other_units(_drawn(seed, rng), mw=10.0 ** rng.choice([-3, -2, 2, 3]))


def mixed(seed):
    rng = random.Random(f"{seed} mixed")
    case = rng.choice([reliable, dear_requests, dear_shortfall])(seed)
    return in_other_units(case, mw=10.0 ** rng.choice([-2, 0, 3]), money=10.0 ** rng.choice([-9, -3, 0]))


KINDS = (reliable, dear_requests, dear_shortfall, other_money, other_mw, mixed)


def in_other_units(case, mw=1.0, money=1.0):
    """The same problem, with every MW and every $/MWh multiplied."""

    def times(item, **factors):
        given = {name: getattr(item, name) for name in factors}
        return replace(item, **{name: value * factors[name] for name, value in given.items() if value is not None})

    def unit(unit):
        derated = tuple((lost_mw * mw, chance) for lost_mw, chance in unit.derated)
        return times(replace(unit, derated=derated), pmax_mw=mw, pmin_mw=mw, cost_per_mwh=money)

    def period(period):
        blocks = tuple(times(block, load_mw=mw, price_per_mwh=money) for block in period.blocks)
        return times(replace(period, blocks=blocks), load_mw=mw, price_per_mwh=money, eens_limit_mwh=mw)

    objective = {"lole": 1.0, "eens": mw, "level": mw * mw}.get(case.objective, mw * money)
    return replace(
        case,
        units=tuple(map(unit, case.units)),
        periods=tuple(map(period, case.periods)),
        outages=tuple(times(o, out_mw=mw, cost=mw * money, deferral_cost=objective) for o in case.outages),
        lines=tuple(times(replace(line, shift_deg=0.0), limit_mw=mw) for line in case.lines),
        settings=times(case.settings, penalty=money, reward=money, shift_cost=objective, eens_limit_mwh=mw),
    )


def _drawn(seed, rng, money=False):
    features = [name for name in (*RULES, "limit", "pmin") if rng.random() < 0.15] + rng.choice([[], ["network"]])
    models = [{"model": "exact"}, {"model": "deterministic"}, {"levels": 1}, {"levels": 2}]
    risks = [] if money else [{"objective": name} for name in ("eens", "lole", "level")]
    return random_case(seed, features=features, **rng.choice(models + risks), **EXACT)
