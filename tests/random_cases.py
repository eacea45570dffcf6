"""Seeded cases small enough for the oracle.

Each case is built around a hidden schedule, and its rules are drawn tightly around that schedule. So most cases are
feasible, and most rules cut off the plan that would be best without them. A few rules are drawn too tight on purpose.
"""

import random
from dataclasses import replace
from datetime import date

from oracle import Oracle

from gms.cases.schema import Block, Bus, Case, Exclusion, Hourly, Line, Link, Outage, Period, Precedence, Unit
from gms.cases.settings import Settings

TOO_TIGHT = 0.07  # how often a cap is set below what the hidden schedule needs


def random_case(seed, *, features=None, **settings):
    """A case with the named `features` (see FEATURES) and these settings; the seed draws whatever is not given.

    Give `model`, `objective` and `levels` here, and not afterwards to `Case.configured`: the number of units and
    the size of the request costs depend on them. One seed gives the same system whichever rules are switched on.
    """
    rng = random.Random(f"{seed} settings")
    drawn = {
        "model": rng.choice(["backup", "deterministic", "exact"]),
        "objective": rng.choice(["profit", "profit", "profit", "cost", "eens", "lole", "level"]),
        "levels": rng.choice([0, 1, 1, 2]),
        "penalty": rng.choice([0, 15, 60, 100, 100, 300, 1000]),
        "reward": rng.choice([0, 5, 12.5]),
    }
    if "objective" not in settings and settings.keys() & {"model", "levels"}:
        drawn["objective"] = rng.choice(["profit", "profit", "cost"])
    if "levels" in settings:
        drawn["model"] = "backup"
    if features is None:
        features = [name for name in FEATURES if rng.random() < 0.22]
    features = {features} if isinstance(features, str) else set(features)
    if unknown := features - {*FEATURES, *GRID}:
        raise ValueError(f"Unknown features {sorted(unknown)}. Use: {', '.join(FEATURES)}.")

    features |= {"hourly"} if "bus_loads" in features else set()
    case = _system(seed, Settings(**drawn | settings))
    for name, add in (SYSTEM | GRID).items():
        if name in features:
            case = add(case, random.Random(f"{seed} {name}"))
    if features & GRID.keys():
        case = case.configured(risk="single-node")
    hidden = _hidden_schedule(case, random.Random(f"{seed} schedule"))
    for name, add in RULES.items():
        if name in features:
            case = add(case, random.Random(f"{seed} {name}"), hidden)
    return replace(case, settings=replace(case.settings, **settings))


def _system(seed, settings):
    rng = random.Random(f"{seed} system")
    levels = Case("", (), (), settings=settings).levels
    unit_count, period_count = rng.randint(3, 5), rng.randint(4, 6)
    if levels == 1:
        unit_count = min(unit_count, 4)
    elif levels > 1:  # four units already have 1,296 sets of chains in a period
        unit_count, period_count = (4, 4) if unit_count == 5 else (3, period_count)
    size = rng.choice(
        [
            lambda: 10.0 * rng.randint(3, 20),
            lambda: float(rng.randint(30, 200)),
            lambda: round(rng.uniform(30, 200), 2),
            lambda: rng.uniform(30, 200),
        ]
    )
    units, outages = [], []
    for k in range(unit_count):
        name = f"U{k + 1}"
        if units and rng.random() < 0.25:
            units.append(replace(units[-1], name=name))
            outages.append(replace(outages[-1], name=f"O{k + 1}", unit=name))
            continue
        rate = rng.choice([0.0, 0.02, 0.05, 0.1, 0.1, rng.uniform(0.01, 0.3), rng.uniform(0.01, 0.3), 0.6])
        units.append(Unit(name, size(), forced_outage_rate=rate, cost_per_mwh=round(rng.uniform(5, 45), 1)))
        outages.append(Outage(f"O{k + 1}", name, rng.choice([1, 1, 1, 2, 2, 3]), cost=1000.0 * rng.randint(0, 20)))
    if rng.random() < 0.2:
        outages.pop()
    capacity, hours = sum(unit.pmax_mw for unit in units), rng.choice([168.0, 168.0, 24.0])
    periods = [
        Period(t + 1, round(capacity * rng.uniform(0.25, 0.7), rng.choice([-1, 0, 2])), hours, rng.randint(40, 100) / 2)
        for t in range(period_count)
    ]
    return Case(f"random_{seed}", tuple(units), tuple(periods), tuple(outages), settings=settings)


def _hidden_schedule(case, rng):
    """Of some random schedules without overlaps, the one whose tightest period has most to spare."""
    oracle, found = Oracle(case), []
    while len(found) < 12:
        schedule = {outage.name: rng.choice(oracle.starts(outage)) for outage in case.outages}
        work = oracle.work(schedule).values()
        if all(len({case.outages[k].unit for k, _ in under_way}) == len(under_way) for under_way in work):
            found.append(schedule)
    return max(found, key=lambda s: min(sum(mw) / case.periods[p - 1].load_mw for p, mw in oracle.patterns(s).items()))


def _some(items, rng, share=0.5):
    """At least one of the items, in their order."""
    items = list(items)
    sure = rng.randrange(len(items))
    return [item for k, item in enumerate(items) if k == sure or rng.random() < share]


def _changed(items, change, rng, share=0.5):
    chosen = _some(range(len(items)), rng, share)
    return tuple(change(item) if k in chosen else item for k, item in enumerate(items))


# Features of the system


def _several_outages(case, rng):
    first = rng.choice([o for o in case.outages if o.duration < len(case.periods) - 1] or case.outages)
    second = Outage(f"{first.name}b", first.unit, 1, cost=500.0)
    others = [o for o in case.outages if o is not first][:3]
    return replace(case, outages=(*sorted([first, *others], key=case.outages.index), second))


def _partial(case, rng):
    def change(outage):
        return replace(outage, out_mw=round(case.out_mw(outage) * rng.uniform(0.2, 0.9), rng.choice([0, 1])))

    return replace(case, outages=_changed(case.outages, change, rng, 0.3))


def _service(case, rng):
    def change(unit):
        spare = len(case.periods) - sum(o.duration for o in case.outages if o.unit == unit.name)
        lost = min(rng.randint(1, 2), spare)
        if rng.random() < 0.5:
            return replace(unit, first_period=1 + lost)
        return replace(unit, last_period=len(case.periods) - lost)

    return replace(case, units=_changed(case.units, change, rng, 0.2))


def _derated(case, rng):
    def change(unit):
        shares = rng.sample([0.25, 0.5, 0.7], rng.randint(1, 2))
        return replace(unit, derated=tuple((unit.pmax_mw * share, rng.randint(2, 15) / 100) for share in shares))

    return replace(case, units=_changed(case.units, change, rng, 0.3))


def _pmin(case, rng):
    def change(unit):
        return replace(unit, pmin_mw=float(round(unit.pmax_mw * rng.uniform(0.1, 0.45))))

    return replace(case, units=_changed(case.units, change, rng, 0.7))


def _network(case, rng):
    """A triangle, with by chance a parallel line, a tap, a phase shift, and a fourth bus that is an island."""
    names = ["N", "S", "E", "I"][: rng.choice([3, 3, 4])]
    weights = [rng.choice([0, 1, 2, 3]) for _ in names[1:]] + [2]
    rng.shuffle(weights)
    buses = tuple(Bus(name, weight / sum(weights)) for name, weight in zip(names, weights, strict=True))
    ends = [("N", "S"), ("S", "E"), ("E", "N"), ("S", "N")][: rng.choice([2, 3, 3, 4, 4])]
    peak = max(period.load_mw for period in case.periods)
    lines = tuple(
        Line(
            f"L{k + 1}",
            *pair,
            x_pu=rng.randint(5, 30) / 100,
            limit_mw=None if rng.random() < 0.2 else float(round(peak * rng.uniform(0.1, 0.35))),
            tap_ratio=rng.choice([1.0, 1.0, 0.95, 1.06]),
            shift_deg=rng.choice([0.0, 0.0, 0.0, -1.5, 1.0]),
        )
        for k, pair in enumerate(ends)
    )
    units = tuple(replace(unit, bus=rng.choice(names)) for unit in case.units)
    return replace(case, units=units, buses=buses, lines=lines)


def _hourly(case, rng):
    """Periods of one to two days, whose peak is their `load_mw`; by chance with wind, which may exceed the load."""
    if case.hourly:
        return case
    hours, load_mw = rng.choice([24, 30, 48]), []
    for period in case.periods:
        shape = [rng.uniform(0.55, 1) for _ in range(hours - 1)]
        shape.insert(rng.randrange(hours), 1.0)
        load_mw += [round(period.load_mw * share, 2) for share in shape]
    wind_mw = [round(mw * rng.choice([0, 0.05, 0.1, 0.2, 0.2, 0.3, 0.3, 1.1]), 1) for mw in load_mw]
    hourly = Hourly(tuple(load_mw), tuple(wind_mw) if rng.random() < 0.4 else ())
    return replace(case, periods=tuple(replace(p, hours=float(hours)) for p in case.periods), hourly=hourly)


def _load_blocks(case, rng):
    case = _hourly(case, rng)
    return replace(case, settings=replace(case.settings, load_blocks=2 if case.levels > 1 else rng.choice([2, 4])))


def _blocks(case, rng):
    def change(period):
        peak_hours = float(rng.randint(4, round(period.hours) // 2))
        dear, cheap = period.price_per_mwh + rng.randint(1, 20), rng.choice([None, period.price_per_mwh - 12])
        blocks = (
            Block("peak", peak_hours, period.load_mw, dear),
            Block("rest", period.hours - peak_hours, round(period.load_mw * rng.uniform(0.6, 0.9), 1), cheap),
        )
        price = None if cheap is not None and rng.random() < 0.5 else period.price_per_mwh
        return replace(period, blocks=blocks, price_per_mwh=price)

    return replace(case, periods=_changed(case.periods, change, rng, 0.3 if case.levels > 1 else 0.7))


def _with_buses(case, rng):
    if case.buses:
        return case
    names = ["N", "S", "E"][: rng.choice([2, 2, 3])]
    weights = [rng.randint(1, 3) for _ in names]
    buses = tuple(Bus(name, weight / sum(weights)) for name, weight in zip(names, weights, strict=True))
    return replace(case, buses=buses, units=tuple(replace(unit, bus=rng.choice(names)) for unit in case.units))


def _links(case, rng):
    """Between zones, or beside the lines of a network. Some are parallel, and some carry less or nothing back."""
    case = _with_buses(case, rng)
    names, peak = [bus.name for bus in case.buses], max(period.load_mw for period in case.periods)
    links = []
    for k in range(rng.randint(1, 3)):
        limit = float(round(peak * rng.uniform(0.03, 0.25)))
        links.append(Link(f"K{k + 1}", *rng.sample(names, 2), limit, rng.choice([None, None, 0.0, limit / 2])))
    return replace(case, links=tuple(links))


def _bus_loads(case, rng):
    """Each hour's load is split anew. One bus has wind, which often exceeds its own load and sometimes all."""
    case = _with_buses(case, rng)
    weights = [[bus.load_share * rng.uniform(0.3, 1.7) for bus in case.buses] for _ in case.hourly.load_mw]
    loads = [[mw * w / sum(own) for w in own] for mw, own in zip(case.hourly.load_mw, weights, strict=True)]
    strength, windy = rng.choice([0.3, 0.8, 1.6]), rng.randrange(len(case.buses))
    wind_mw = tuple(mw * strength * rng.random() for mw in case.hourly.load_mw)
    by_bus = tuple(Hourly(own, wind_mw if b == windy else ()) for b, own in enumerate(zip(*loads, strict=True)))
    return replace(case, hourly=Hourly(case.hourly.load_mw, wind_mw, by_bus=by_bus))


def _dates(case, rng):
    return replace(case, start_date=date(2027, rng.randint(1, 12), rng.randint(1, 28)))


# Rules, drawn around the hidden schedule


def _tight(need, rng):
    """A whole-number cap that the hidden schedule just keeps or, now and then, just breaks."""
    return max(need - (rng.random() < TOO_TIGHT), 1)


def _units_out(case, hidden):
    return [{case.outages[k].unit for k, _ in work} for work in Oracle(case).work(hidden).values()]


def _typical_change(case):
    """Roughly what moving one outage does to the objective."""
    mw, hours = sum(unit.pmax_mw for unit in case.units) / len(case.units), case.periods[0].hours
    money = hours * mw * (3 + case.settings.penalty / 30)
    return {"eens": hours * mw / 15, "lole": hours / 24 / 8, "level": mw * mw / 2}.get(case.objective, money)


def _windows(case, rng, hidden):
    def change(outage):
        start, last = hidden[outage.name], len(case.periods) - outage.duration + 1
        earliest, latest = max(start - rng.randint(0, 1), 1), min(start + rng.randint(0, 1), last)
        earliest, latest = rng.choice([(earliest, latest), (earliest, latest), (earliest, None), (None, latest)])
        return replace(outage, earliest_start=earliest, latest_start=latest)

    return replace(case, outages=_changed(case.outages, change, rng, 0.7))


def _fixed(case, rng, hidden):
    return replace(case, outages=_changed(case.outages, lambda o: replace(o, fixed_start=hidden[o.name]), rng, 0.2))


def _forbidden(case, rng, hidden):
    def change(outage):
        start = hidden[outage.name]
        free = [p.number for p in case.periods if not start <= p.number < start + outage.duration]
        return replace(outage, forbidden=frozenset(_some(free, rng, 0.3)))

    return replace(case, outages=_changed(case.outages, change, rng))


def _precedence(case, rng, hidden):
    pairs = [(a, b, hidden[b.name] - hidden[a.name] - a.duration) for a in case.outages for b in case.outages]
    pairs = [pair for pair in pairs if pair[2] >= 0] or [(*case.outages[:2], 0)]
    rules = (
        Precedence(a.name, b.name, rng.randint(0, delay), rng.choice([None, delay, delay + 1]))
        for a, b, delay in rng.sample(pairs, min(len(pairs), 2))
    )
    return replace(case, precedence=tuple(rules))


def _n(case, rng, hidden):
    cap = _tight(max(map(len, _units_out(case, hidden))), rng)
    return replace(case, settings=replace(case.settings, max_simultaneous=cap))


def _crew(case, rng, hidden):
    def change(outage):
        return replace(outage, crew=tuple(rng.choice([0, 2, 3, 4.5, 6, 8]) for _ in range(outage.duration)))

    case = replace(case, outages=_changed(case.outages, change, rng, 0.9))
    work = Oracle(case).work(hidden).values()
    needs = [sum(case.outages[k].crew[step] for k, step in jobs if case.outages[k].crew) for jobs in work]
    periods = tuple(
        replace(p, crew_available=None if rng.random() < 0.15 else float(_tight(max(need, rng.choice(needs)), rng)))
        for p, need in zip(case.periods, needs, strict=True)
    )
    return replace(case, periods=periods)


def _exclusions(case, rng, hidden):
    """The largest groups that the hidden schedule keeps apart, and one that it need not."""
    out, names = _units_out(case, hidden), [unit.name for unit in case.units]
    groups = {tuple(sorted(rng.sample(names, rng.randint(2, len(names))))) for _ in range(8)}
    caps = {group: _tight(max(len(units & set(group)) for units in out), rng) for group in sorted(groups)}
    chosen = sorted(caps, key=lambda group: caps[group] - len(group))[:2]
    return replace(case, exclusions=tuple(Exclusion(f"G{k + 1}", g, caps[g]) for k, g in enumerate(chosen)))


def _reserve_margin(case, rng, hidden):
    periods = []
    for period, pattern in zip(case.periods, Oracle(case).patterns(hidden).values(), strict=True):
        spare_pct = 100 * (sum(pattern) / period.load_mw - 1)
        margin = rng.choice([spare_pct, float(int(spare_pct * rng.uniform(0.5, 1)))])  # the first holds with equality
        given = rng.random() < (0.85 if spare_pct >= 0 else TOO_TIGHT)
        periods.append(replace(period, reserve_margin_pct=max(margin, 0.0) if given else None))
    return replace(case, periods=tuple(periods))


def _capped(case, rng, name, needs):
    """One cap for the whole case, and by chance each period's own in place of it."""
    cap = max(needs) * (0.8 if rng.random() < TOO_TIGHT else 1.0)
    periods = case.periods
    if rng.random() < 0.6:
        own = [rng.choice([None, need, need, (need + cap) / 2]) for need in needs]
        periods = tuple(replace(period, **{name: value}) for period, value in zip(periods, own, strict=True))
    return replace(case, periods=periods, settings=replace(case.settings, **{name: cap}))


def _max_out_mw(case, rng, hidden):
    oracle = Oracle(case)
    needs = [round(sum(oracle.pattern(p)) - sum(mw), 9) for p, mw in oracle.patterns(hidden).items()]
    return _capped(case, rng, "max_out_mw", needs)


def _limit(case, rng, hidden):
    """Where the hidden schedule takes nothing out, a limit may lie below the no-maintenance EENS that floors it."""
    oracle = Oracle(case)
    needs = [
        oracle.risk(p, mw)[0] * (0.5 if mw == oracle.pattern(p) else 1.001) for p, mw in oracle.patterns(hidden).items()
    ]
    return _capped(case, rng, "eens_limit_mwh", needs)


def _preferred(case, rng, hidden):
    def change(outage):
        start = rng.randint(1, len(case.periods) - outage.duration + 1)
        return replace(outage, preferred_start=start, priority=rng.choice([0.5, 1.0, 1.0, 3.0]))

    settings = replace(case.settings, shift_cost=_typical_change(case) * rng.uniform(0.2, 1.5))
    return replace(case, outages=_changed(case.outages, change, rng), settings=settings)


def _optional(case, rng, hidden):
    def change(outage):
        return replace(outage, deferral_cost=_typical_change(case) * outage.duration * rng.choice([0.1, 0.5, 1, 4]))

    return replace(case, outages=_changed(case.outages, change, rng, 0.3))


SYSTEM = {
    "several_outages": _several_outages,
    "partial": _partial,
    "service": _service,
    "derated": _derated,
    "pmin": _pmin,
    "network": _network,
    "hourly": _hourly,
    "load_blocks": _load_blocks,
    "blocks": _blocks,
    "dates": _dates,
}
RULES = {
    "windows": _windows,
    "fixed": _fixed,
    "forbidden": _forbidden,
    "precedence": _precedence,
    "n": _n,
    "crew": _crew,
    "exclusions": _exclusions,
    "reserve_margin": _reserve_margin,
    "max_out_mw": _max_out_mw,
    "limit": _limit,
    "preferred": _preferred,
    "optional": _optional,
}
# Only by name. They come with single-node risk, which the oracle lists.
GRID = {"links": _links, "bus_loads": _bus_loads}
FEATURES = (*SYSTEM, *RULES)
