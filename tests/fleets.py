"""Small random fleets and grids, and their risk found by listing every state."""

import itertools
import math

import numpy as np
from scipy.optimize import linprog

from gms.cases.schema import Block, Bus, Case, Hourly, Line, Outage, Period, Unit


def random_units(rng, count, *, decimals=0, buses=(None,)):
    units = []
    for i in range(count):
        pmax = float(rng.choice([20, 35])) if rng.random() < 0.4 else round(float(rng.uniform(5, 60)), decimals)
        derated = ((round(pmax / 2, decimals), 0.1),) if rng.random() < 0.3 else ()
        rate = float(rng.choice([0.0, 1.0, *rng.uniform(0.02, 0.3, 12)])) * (0.8 if derated else 1.0)
        bus = buses[rng.integers(len(buses))]
        units.append(Unit(f"U{i}", pmax, bus, forced_outage_rate=rate, mttr_h=rng.uniform(2, 20), derated=derated))
    return tuple(units)


def random_fleet(seed, *, decimals=0):
    """A case of five units and three periods, and a schedule. Loads are flat, in blocks or hourly, by turns."""
    rng = np.random.default_rng(seed)
    units = random_units(rng, 5, decimals=decimals)
    total = sum(unit.pmax_mw for unit in units)

    def loads(count, low=0.3, high=0.8):
        return tuple(rng.uniform(low * total, high * total, count).round().tolist())

    periods = []
    for number, hours in enumerate((48, 30, 24), 1):
        peak, valley = sorted(loads(2), reverse=True)
        blocks = (Block("off", hours - 10.5, valley), Block("on", 10.5, peak)) if seed % 3 == 1 else ()
        periods.append(Period(number, peak, hours, blocks=blocks))
    hourly = Hourly(loads(102), wind_mw=loads(102, 0, 0.4), solar_mw=loads(102, 0, 0.1)) if seed % 3 == 2 else None
    outages = (Outage("whole", "U0", 2), Outage("partial", "U1", 1, out_mw=2.5))
    schedule = {"whole": int(rng.integers(1, 3)), "partial": int(rng.integers(1, 4))}
    return Case("fleet", units, tuple(periods), outages, hourly=hourly), schedule


def random_grid(seed, *, failing_lines=0):
    """Four units on a ring of four buses with a parallel line and a spur, tight enough to congest."""
    rng = np.random.default_rng(seed)
    names = tuple("abcde")
    units = random_units(rng, 4, buses=names)
    total = sum(unit.pmax_mw for unit in units)
    shares = rng.dirichlet(np.ones(5))
    lines = []
    for k, ends in enumerate(("de", "ab", "bc", "cd", "da", "ba")):
        failures = {"outage_rate_per_yr": 200.0, "mttr_h": 8.0} if k < failing_lines else {}
        shift = 0.05 * (k == 2 and seed % 2)
        limit = round(total * rng.uniform(0.06, 0.3), 1)
        lines.append(Line(f"L{k}", *ends, rng.uniform(0.05, 0.3), limit, rng.uniform(0.95, 1.05), shift, **failures))
    periods = (Period(1, round(0.35 * total), 24), Period(2, round(0.6 * total), 24))
    buses = tuple(Bus(name, float(share)) for name, share in zip(names, shares, strict=True))
    return Case("grid", units, periods, buses=buses, lines=tuple(lines))


def every_state(units, available_mw):
    """(MW of each unit, probability) for every combination of states."""
    for states in itertools.product(*(unit.states(mw) for unit, mw in zip(units, available_mw, strict=True))):
        if (probability := math.prod(p for _, p in states)) > 0:
            yield [mw for mw, _ in states], probability


def listed_risk(units, available_mw, loads_mw):
    """The probability of loss and the expected shortfall at each load."""
    states = list(every_state(units, available_mw))
    short = np.asarray(loads_mw, dtype=float)[:, None] - [sum(mw) for mw, _ in states]
    probability = np.array([p for _, p in states])
    return (short > 1e-6) @ probability, np.maximum(short, 0) @ probability


def least_shed_mw(case, unit_mw, load_mw, lines_out=()):
    """A plain linear programme over outputs, shed loads and angles."""
    names = [bus.name for bus in case.buses]
    units, buses = len(case.units), len(names)
    demand = np.array([bus.load_share * load_mw for bus in case.buses])
    balance = np.zeros((buses, units + 2 * buses))
    for i, unit in enumerate(case.units):
        balance[names.index(unit.bus), i] = 1
    balance[:, units : units + buses] = np.eye(buses)
    target, rows, limits = demand.copy(), [], []
    for k, line in enumerate(case.lines):
        if k in lines_out:
            continue
        start, end, weight = names.index(line.from_bus), names.index(line.to_bus), 100 / (line.x_pu * line.tap_ratio)
        flow, driven = np.zeros(units + 2 * buses), weight * math.radians(line.shift_deg)
        flow[[units + buses + start, units + buses + end]] = weight, -weight
        balance[start] -= flow
        balance[end] += flow
        target[[start, end]] += -driven, driven
        rows += [flow, -flow]
        limits += [line.limit_mw + driven, line.limit_mw - driven]
    bounds = [(0, mw) for mw in (*unit_mw, *demand)] + [(None, None)] * buses
    return linprog([0] * units + [1] * buses + [0] * buses, rows, limits, balance, target, bounds).fun


def within_four_errors(estimate, exact):
    return abs(estimate.value - exact) <= 4 * estimate.se + 1e-9
