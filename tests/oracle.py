"""Brute force for tiny cases: every schedule, every combination of failures and every backup chain.

It shares nothing with the package but its plain data types, so that agreement with it means something.
Periods count from 1. A period's `pattern` is the MW available from each unit, as a tuple.
"""

import math
from functools import cached_property, lru_cache
from itertools import combinations, permutations, product

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from gms.cases.schema import Case
from gms.cases.settings import Settings
from gms.models.plan import Backup, Operation, Plan

MOST_CHAIN_SETS = 20_000  # in one period


def best_objective(case, virtual_floor_mwh=None):
    """The optimum, or None if no plan keeps every rule, the risk limit included."""
    values = [value for _, value in valid_schedules(case, virtual_floor_mwh)]
    return (max if case.objective == "profit" else min)(values, default=None)


def valid_schedules(case, virtual_floor_mwh=None):
    """(schedule, objective under its best dispatch) for every schedule that keeps every rule, best first."""
    floors = None if virtual_floor_mwh is None else tuple(virtual_floor_mwh)
    return [(dict(schedule), value) for schedule, value in _valid_schedules(case, floors)]


def plan_for(case, schedule, virtual_floor_mwh=None):
    """The schedule with its best dispatch and chains, where the case's model has them."""
    if not case.dispatched:
        return Plan(schedule)
    oracle = Oracle(case, virtual_floor_mwh)
    periods = [oracle.dispatch(*pair)[1] for pair in oracle.patterns(schedule).items()]
    operations = [
        [
            Operation(q.copy(), lost.copy(), tuple(Backup(*b) for b in held), *map(np.copy, more))
            for q, lost, held, *more in runs
        ]
        for runs in periods
    ]
    return Plan(schedule, tuple(map(tuple, operations)))


@lru_cache(maxsize=8)
def _valid_schedules(case, floors):
    oracle = Oracle(case, floors)
    names = [outage.name for outage in case.outages]
    schedules = (dict(zip(names, starts, strict=True)) for starts in product(*map(oracle.starts, case.outages)))
    found = [(schedule, value) for schedule in schedules if (value := oracle.objective(schedule)) is not None]
    return sorted(found, key=lambda pair: pair[1], reverse=case.objective == "profit")


class Oracle:
    """Judges the schedules of one case, remembering what it found for each period and pattern."""

    def __init__(self, case, virtual_floor_mwh=None):
        self.case = case
        self.floors = virtual_floor_mwh
        # Only what a dispatch depends on, so that cases that differ in their rules share their dispatches.
        names = ("model", "levels", "penalty", "uncovered_penalty", "reward")
        kept = {name: getattr(case.settings, name) for name in names}
        settings = Settings(objective=case.objective, **kept)
        self.plant = Case("", case.units, (), buses=case.buses, lines=case.lines, links=case.links, settings=settings)
        self.numbers = range(1, len(case.periods) + 1)
        self.units = {unit.name: unit for unit in case.units}
        for method in (self.starts, self.pattern, self.period_allows, self.risk, self.period_value):
            setattr(self, method.__name__, lru_cache(maxsize=None)(method))

    # Stage one

    def starts(self, outage):
        """The starts that the outage's own rules allow, with None if it may be deferred."""
        allowed = [] if outage.deferral_cost is None else [None]
        for start in self.numbers:
            span = range(start, start + outage.duration)
            if (
                all(p in self.numbers and p not in outage.forbidden for p in span)
                and all(self.units[outage.unit].in_service(p) for p in span)
                and (outage.earliest_start is None or start >= outage.earliest_start)
                and (outage.latest_start is None or start <= outage.latest_start)
                and outage.fixed_start in (None, start)
            ):
                allowed.append(start)
        return allowed

    def work(self, schedule):
        """For each period, the (outage's position, periods since it began) of the outages under way."""
        work = dict.fromkeys(self.numbers, ())
        for k, outage in enumerate(self.case.outages):
            if schedule.get(outage.name) is not None:
                for step in range(outage.duration):
                    work[schedule[outage.name] + step] += ((k, step),)
        return work

    def pattern(self, number, work=()):
        mw = {unit.name: unit.pmax_mw if unit.in_service(number) else 0.0 for unit in self.case.units}
        for k, _ in work:
            outage = self.case.outages[k]
            mw[outage.unit] = 0.0 if outage.out_mw is None else max(mw[outage.unit] - outage.out_mw, 0.0)
        return tuple(mw.values())

    def period_allows(self, number, work):
        case, period = self.case, self.case.periods[number - 1]
        out = [case.outages[k].unit for k, _ in work]
        crew = sum(case.outages[k].crew[step] for k, step in work if case.outages[k].crew)
        left = sum(self.pattern(number, work))
        margin = period.reserve_margin_pct
        pairs = [
            (len(out), len(set(out))),
            (len(out), case.settings.max_simultaneous),
            (crew, period.crew_available),
            (sum(self.pattern(number)) - left, case.max_out_mw(period)),
            (0 if margin is None else period.load_mw * (1 + margin / 100), left),
            *((sum(unit in group.units for unit in out), group.max_out) for group in case.exclusions),
        ]
        return all(cap is None or value <= cap + 1e-9 * max(cap, 1) for value, cap in pairs)

    def keeps_rules(self, schedule):
        """Whether the schedule keeps the rules of stage one. The risk limit is not among them."""
        durations = {outage.name: outage.duration for outage in self.case.outages}
        if any(schedule.get(o.name) not in self.starts(o) for o in self.case.outages) or set(schedule) - set(durations):
            return False
        for rule in self.case.precedence:
            before, after = schedule.get(rule.before), schedule.get(rule.after)
            if before is not None and after is not None:
                delay = after - before - durations[rule.before]
                if delay < rule.min_delay or (rule.max_delay is not None and delay > rule.max_delay):
                    return False
        return all(self.period_allows(number, work) for number, work in self.work(schedule).items())

    def patterns(self, schedule):
        return {number: self.pattern(number, work) for number, work in self.work(schedule).items()}

    def objective(self, schedule):
        """The schedule's objective under its best dispatch; None if it breaks a rule or has no dispatch."""
        if not self.keeps_rules(schedule):
            return None
        patterns = self.patterns(schedule).items()
        if not all(self.within_limit(number, pattern) for number, pattern in patterns):
            return None
        values = [self.period_value(number, pattern) for number, pattern in patterns]
        if None in values:
            return None
        costs = self.request_cost(schedule) + (self.outage_cost(schedule) if self.case.in_money else 0)
        return sum(values) - costs if self.case.objective == "profit" else sum(values) + costs

    def outage_cost(self, schedule):
        return sum(outage.cost for outage in self.case.outages if schedule.get(outage.name) is not None)

    def request_cost(self, schedule):
        total = 0.0
        for outage in self.case.outages:
            start = schedule.get(outage.name)
            if start is None:
                total += outage.deferral_cost
            elif outage.preferred_start is not None:
                total += outage.priority * self.case.shift_cost * abs(start - outage.preferred_start)
        return total

    # Loads

    def net_hours(self, number):
        hourly = self.case.hourly
        first = round(sum(period.hours for period in self.case.periods[: number - 1]))
        outputs = [series for series in (hourly.wind_mw, hourly.solar_mw, hourly.hydro_mw) if series]
        hours = range(first, first + round(self.case.periods[number - 1].hours))
        return [max(hourly.load_mw[h] - sum(series[h] for series in outputs), 0.0) for h in hours]

    def blocks(self, number):
        """(hours, load, price) of each block that is dispatched."""
        period, count = self.case.periods[number - 1], self.case.settings.load_blocks
        if period.blocks:
            return [
                (b.hours, b.load_mw, period.price_per_mwh if b.price_per_mwh is None else b.price_per_mwh)
                for b in period.blocks
            ]
        if not (count and self.case.hourly):
            return [(period.hours, period.load_mw, period.price_per_mwh)]
        loads, blocks = sorted(self.net_hours(number), reverse=True), []
        for left in range(min(count, len(loads)), 0, -1):
            size = math.ceil(len(loads) / left)
            blocks.append((size, sum(loads[:size]) / size, period.price_per_mwh))
            loads = loads[size:]
        return blocks

    def bus_blocks(self, number):
        """The blocks, each with (load, output that may be spilled) by bus where the hourly series are by bus."""
        blocks, hourly, period = self.blocks(number), self.case.hourly, self.case.periods[number - 1]
        if hourly is None or not hourly.by_bus:
            return blocks
        first = round(sum(earlier.hours for earlier in self.case.periods[: number - 1]))
        net = bool(self.case.settings.load_blocks) and not period.blocks

        def at(h):
            outputs = ((own.wind_mw, own.solar_mw, own.hydro_mw) for own in hourly.by_bus)
            return [own.load_mw[h] for own in hourly.by_bus], [net * sum(s[h] for s in each if s) for each in outputs]

        hours = sorted(map(at, range(first, first + round(period.hours))), key=lambda mw: sum(mw[1]) - sum(mw[0]))
        found = {}
        for b in sorted(range(len(blocks)), key=lambda b: -blocks[b][1]):
            size, total, price = blocks[b]
            own, hours = hours[: round(size) if net or period.blocks else 1], hours[round(size) :]
            load, supply = np.mean(own, axis=0)
            load *= 1 if net else total / load.sum()
            found[b] = (size, total, price, tuple(zip(load, supply, strict=True)))
        return [found[b] for b in range(len(blocks))]

    def risk_levels(self, number):
        """(hours, load, price) of each load that risk and the exact model sum over."""
        if self.case.hourly is None:
            return self.blocks(number)
        period = self.case.periods[number - 1]
        price = period.price_per_mwh
        if price is None and all(p is not None for _, _, p in self.blocks(number)):
            price = sum(hours * p for hours, _, p in self.blocks(number)) / period.hours
        return [(1.0, load, price) for load in self.net_hours(number)]

    def daily_peaks(self, number):
        """(days, load) of each calendar day's peak that this period holds. Of equal loads, the first is the peak."""
        return [(days, load) for days, load, holder in self.calendar_days if holder == number]

    @cached_property
    def calendar_days(self):
        """(days, peak load, its period) of each 24 hours from the start."""
        case, stretches, begin = self.case, [], 0.0
        for period in case.periods:
            if case.hourly is None:
                peak = max(load for _, load, _ in self.blocks(period.number))
                stretches.append((begin, begin + period.hours, peak, period.number))
            else:
                outputs = list(filter(None, (case.hourly.wind_mw, case.hourly.solar_mw, case.hourly.hydro_mw)))
                for h in range(round(begin), round(begin + period.hours)):
                    net = case.hourly.load_mw[h] - sum(series[h] for series in outputs)
                    stretches.append((h, h + 1, net, period.number))
            begin += period.hours
        days = []
        for dawn in range(0, math.ceil(begin), 24):
            touching = [(load, number) for first, end, load, number in stretches if first < dawn + 24 and end > dawn]
            load, number = max(touching, key=lambda pair: pair[0])
            days.append((min(begin - dawn, 24) / 24, max(load, 0.0), number))
        return days

    # Every combination of failures

    def outcomes(self, pattern):
        """The probability of each combination, and each unit's MW in it (combinations × units)."""
        states = [unit.states(mw) if mw else [(0.0, 1.0)] for unit, mw in zip(self.case.units, pattern, strict=True)]
        table = np.array(list(product(*states)))
        return table[:, :, 1].prod(axis=1), table[:, :, 0]

    def risk(self, number, pattern):
        """EENS in MWh, LOLE in hours and LOLE in days."""
        chance, mw = self.outcomes(pattern)
        up = mw.sum(axis=1)
        levels = self.risk_levels(number)
        return (
            float(sum(hours * chance @ np.maximum(load - up, 0) for hours, load, _ in levels)),
            float(sum(hours * chance[up < load - 1e-6].sum() for hours, load, _ in levels)),
            float(sum(days * chance[up < load - 1e-6].sum() for days, load in self.daily_peaks(number))),
        )

    def limit(self, number):
        """The limit in force, or None."""
        asked = self.case.eens_limit_mwh(self.case.periods[number - 1])
        if asked is None:
            return None
        if self.limits_virtual():
            return max(asked, 0.0 if self.floors is None else self.floors[number - 1])
        return max(asked, self.risk(number, self.pattern(number))[0])

    def limits_virtual(self):
        return self.case.dispatched and self.case.settings.iso_measure == "virtual"

    def within_limit(self, number, pattern):
        limit = self.limit(number)
        return limit is None or self.limits_virtual() or self.risk(number, pattern)[0] <= limit * (1 + 1e-6) + 1e-9

    def exact_profit(self, number, pattern, priced=True):
        """Dispatch in order of cost, in every combination and at every load."""
        chance, mw = self.outcomes(pattern)
        costs, penalty = [unit.cost_per_mwh for unit in self.case.units], self.case.settings.penalty
        hours, loads, prices = zip(*self.risk_levels(number), strict=True)
        prices = np.array(prices) if priced else np.zeros(len(loads))
        unserved = np.tile(np.array(loads, dtype=float), (len(chance), 1))
        money = np.zeros_like(unserved)
        for i in sorted(range(len(costs)), key=costs.__getitem__):
            output = np.minimum(unserved, mw[:, [i]]) * (costs[i] <= prices + penalty)
            money += output * (prices - costs[i])
            unserved -= output
        return float(chance @ (money - penalty * unserved) @ np.array(hours))

    # Stage two

    def period_value(self, number, pattern):
        """The period's part of the objective, or None if it has no dispatch."""
        case = self.case
        if case.objective == "level":
            return (sum(pattern) - case.periods[number - 1].load_mw) ** 2
        if case.objective in ("eens", "lole"):
            return self.risk(number, pattern)[0 if case.objective == "eens" else 2]
        priced = case.objective == "profit"
        if case.settings.model == "exact":
            profit = self.exact_profit(number, pattern, priced)
        elif (found := self.dispatch(number, pattern)) is not None:
            profit = found[0]
        else:
            return None
        return profit if priced else -profit

    def dispatch(self, number, pattern):
        """The best (profit, operations) of a period, or None. Each block's operation is (output by unit,
        unserved load by bus, [(unit, level, backup, MW), ...], flow by link, spill by bus), with units as positions."""
        blocks = self.bus_blocks(number)
        if self.limits_virtual() and self.limit(number) is not None:
            return best_dispatch(self.plant, pattern, tuple(blocks), self.limit(number))
        found = [best_dispatch(self.plant, pattern, (block,)) for block in blocks]
        return None if None in found else (sum(profit for profit, _ in found), [ops[0] for _, ops in found])


def chain_sets(running, levels):
    """Every way to give each running unit a chain. A shorter chain is a full one whose last backups hold 0 MW."""
    length = min(levels, max(len(running) - 1, 0))
    return product(*(list(permutations([i for i in running if i != m], length)) for m in running))


@lru_cache(maxsize=4096)
def call_probability(rates, failed, healthy):
    """The total probability of the combinations in which all of `failed` are down and `healthy` is up."""
    total = 0.0
    for size in range(len(rates) + 1):
        for down in combinations(range(len(rates)), size):
            if set(failed) <= set(down) and healthy not in down:
                total += math.prod(f if i in down else 1 - f for i, f in enumerate(rates))
    return total


@lru_cache(maxsize=4096)
def best_dispatch(case, pattern, blocks, virtual_cap_mwh=None):
    """One LP for each choice of chains, all solved side by side in one call, and the best of them."""
    running = [i for i, mw in enumerate(pattern) if mw > 1e-9]
    chains = math.perm(max(len(running) - 1, 0), min(case.levels, max(len(running) - 1, 0)))
    if chains ** (len(running) * len(blocks)) > MOST_CHAIN_SETS:
        raise ValueError("Too many chains to list. Use fewer units, or give random_case the model and levels.")
    programme, trials = Programme(), []
    for choice in product(chain_sets(running, case.levels), repeat=len(blocks)):
        first = len(programme.gains)
        columns = [
            add_block(programme, case, pattern, block, dict(zip(running, chosen, strict=True)))
            for block, chosen in zip(blocks, choice, strict=True)
        ]
        if virtual_cap_mwh is not None:
            unserved = [(j, block[0]) for block, (_, virtual, *_) in zip(blocks, columns, strict=True) for j in virtual]
            programme.at_most(unserved, virtual_cap_mwh)
        trials.append((slice(first, len(programme.gains)), columns))
    x = programme.maximise()
    if x is None:  # backups may all hold 0 MW, so if one choice of chains has no dispatch then none has
        return None
    money = x * programme.gains
    span, columns = max(trials, key=lambda trial: money[trial[0]].sum())
    operations = [
        (x[q], x[virtual], [(m, r, i, x[j]) for m, r, i, j in held], x[links], x[spill])
        for q, virtual, held, links, spill in columns
    ]
    return float(money[span].sum()), operations


def add_block(programme, case, pattern, block, chains):
    """The equations of one block under fixed chains. Returns the columns of its operation."""
    hours, load, price, *by_bus = block
    price, reward = (price, case.settings.reward) if case.objective == "profit" else (0.0, 0.0)
    penalty = case.settings.penalty
    uncovered = penalty if case.settings.uncovered_penalty is None else case.settings.uncovered_penalty
    rates = tuple(unit.forced_outage_rate if case.settings.model == "backup" else 0.0 for unit in case.units)
    output = [
        programme.column(hours * ((1 - f) * (price - unit.cost_per_mwh) - f * uncovered), min(unit.pmin_mw, mw), mw)
        for unit, f, mw in zip(case.units, rates, pattern, strict=True)
    ]
    held = []
    for m, chain in chains.items():
        for level, i in enumerate(chain, 1):
            called = call_probability(rates, (m, *chain[: level - 1]), i)
            gain = reward + price - case.units[i].cost_per_mwh + uncovered
            column = programme.column(hours * called * gain, 0, None)
            programme.at_most([(column, 1), (output[m], -1)], 0)
            held.append((m, level, i, column))
    for i in chains:
        programme.at_most([(output[i], 1), *((column, 1) for _, _, backup, column in held if backup == i)], pattern[i])

    demand = {bus.name: bus.load_share * load for bus in case.buses} or {None: load}
    renewable = {}
    if by_bus:
        demand, renewable = (dict(zip(demand, mw, strict=True)) for mw in zip(*by_bus[0], strict=True))
    virtual = {bus: programme.column(-hours * penalty, 0, mw) for bus, mw in demand.items()}
    supply = {bus: [(column, 1)] for bus, column in virtual.items()}
    for unit, column in zip(case.units, output, strict=True):
        supply[unit.bus if case.buses else None].append((column, 1))
    angle = {bus.name: programme.column(0, None, None) for bus in case.buses}
    for line in case.lines:
        flow = programme.column(0, None if line.limit_mw is None else -line.limit_mw, line.limit_mw)
        ohm = [(angle[line.from_bus], 1), (angle[line.to_bus], -1), (flow, -line.x_pu * line.tap_ratio)]
        programme.equal(ohm, 100 * math.radians(line.shift_deg))  # angles in hundredths of a radian
        supply[line.from_bus].append((flow, -1))
        supply[line.to_bus].append((flow, 1))
    links = [programme.column(0, -link.back_mw, link.limit_mw) for link in case.links]
    for link, flow in zip(case.links, links, strict=True):
        supply[link.from_bus].append((flow, -1))
        supply[link.to_bus].append((flow, 1))
    # What is spilled goes unsold, beyond the surplus that one node would spill too.
    spill = {bus: programme.column(-hours * price, 0, mw) for bus, mw in renewable.items()}
    for bus, column in spill.items():
        supply[bus].append((column, -1))
    if renewable:
        surplus = max(sum(renewable.values()) - sum(demand.values()), 0)
        programme.column(hours * price, surplus, surplus)
    for bus, terms in supply.items():
        programme.equal(terms, demand[bus] - renewable.get(bus, 0))
    return output, list(virtual.values()), held, links, list(spill.values())


class Programme:
    """A linear programme, written a column and a row at a time. A row's terms are (column, coefficient)."""

    def __init__(self):
        self.gains, self.bounds, self.equalities, self.inequalities = [], [], [], []

    def column(self, gain, low, high):
        self.gains.append(gain)
        self.bounds.append((low, high))
        return len(self.gains) - 1

    def equal(self, terms, value):
        self.equalities.append((terms, value))

    def at_most(self, terms, value):
        self.inequalities.append((terms, value))

    def matrix(self, rows):
        if not rows:
            return None, None
        entries = [(r, column, a) for r, (terms, _) in enumerate(rows) for column, a in terms]
        r, column, a = zip(*entries, strict=True)
        return sparse.csr_array((a, (r, column)), shape=(len(rows), len(self.gains))), [value for _, value in rows]

    def maximise(self):
        constraints = (*self.matrix(self.inequalities), *self.matrix(self.equalities))
        gains = np.array(self.gains, dtype=float)
        if gains.any():  # the solver's tolerances are absolute
            gains /= max(abs(gains[gains != 0]).min(), 1e-9 * abs(gains).max())
        result = linprog(-gains, *constraints, bounds=self.bounds)
        if result.status not in (0, 2):
            raise RuntimeError(result.message)
        return result.x if result.status == 0 else None
