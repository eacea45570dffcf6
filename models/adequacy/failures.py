"""Random forced outages of units, lines and links, a year at a time.

Each component draws from a stream of its own, keyed by the seed, the year and its name. A unit therefore fails at the
same times under every plan and on every worker, and whatever other units the case holds.
"""

import hashlib
import math

import numpy as np
from numpy.typing import NDArray

from gms.cases.errors import InputError, Problem, first_few
from gms.cases.schema import Case, Line, Link
from gms.cases.series import Floats
from gms.models.adequacy.network.states import branch_outage_rates
from gms.models.adequacy.timeline import Ints, Timeline
from gms.models.compiled import kernel

SHORTEST_REPAIR_H = 0.01
_GOLDEN, _MIX_1, _MIX_2 = map(np.uint64, (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB))


class Failures:
    """The components that can fail: units, lines, then links. Each has one or more failed states, numbered throughout.

    A spell is a row of (failed state, first slot, slot after the last).
    """

    def __init__(self, case: Case, timeline: Timeline, seed: int, *, sequential: bool, with_lines: bool) -> None:
        names, repairs, edges = [], [], [0]
        states: list[tuple[int, float, float]] = []  # owner, share of its capacity lost, probability
        for i, unit in enumerate(case.units):
            failed = [(i, 1 - share, p) for share, p in unit.states(1.0)[1:] if p > 0 and unit.pmax_mw > 0]
            if failed:
                states += failed
                names.append(f"unit {unit.name}")
                repairs.append(unit.mttr_h or 0.0)
                edges.append(len(states))
        self.unit_states = len(states)
        branches: list[Line | Link] = [*case.lines, *case.links]
        for k, (branch, rate) in enumerate(zip(branches, branch_outage_rates(case).tolist(), strict=True)):
            if with_lines and rate:
                states.append((k, 1.0, rate))
                names.append(f"{'line' if k < len(case.lines) else 'link'} {branch.name}")
                repairs.append(branch.mttr_h or 0.0)
                edges.append(len(states))
        self.owner = np.array([state[0] for state in states], dtype=np.intp)
        self.lost_share = np.array([state[1] for state in states], dtype=float)
        self._probability = np.array([state[2] for state in states], dtype=float)
        self._edges = np.array(edges, dtype=np.intp)
        self._repair_h = np.array(repairs if sequential else [], dtype=float)
        self._keys = np.array([stream_key(seed, name) for name in names], dtype=np.uint64)
        self._start_h = timeline.start_h
        self._slot_at = np.searchsorted(timeline.start_h, np.arange(timeline.hour_count + 1))
        self._spells = np.empty((1024, 3), dtype=np.intp)

    def draw(self, year: int, slots: int) -> Ints:
        """The year's spells. They are overwritten by the next draw."""
        process = (self._keys, self._edges, self._probability, self._repair_h, self._start_h, self._slot_at)
        while (count := _draw(year, slots, *process, self._spells)) < 0:
            self._spells = np.empty((4 * len(self._spells), 3), dtype=np.intp)
        return self._spells[:count]


def stream_key(seed: int, name: str) -> int:
    return int.from_bytes(hashlib.blake2b(ascii((int(seed), name)).encode(), digest_size=8).digest(), "little")


def require_repair_times(case: Case, *, sequential: bool, with_lines: bool) -> None:
    """Refuse a case that does not say how long its failures last."""
    units = [
        unit.name
        for unit in case.units
        if sequential and unit.states(1.0)[0][1] < 1 and unit.pmax_mw > 0 and (unit.mttr_h or 0) < SHORTEST_REPAIR_H
    ]
    lines = [x.name for x in case.lines if with_lines and x.outage_rate_per_yr and (x.mttr_h or 0) < SHORTEST_REPAIR_H]
    timed = case.links if sequential and with_lines else ()
    links = [link.name for link in timed if link.forced_outage_rate and (link.mttr_h or 0) < SHORTEST_REPAIR_H]
    remedies = {
        "units": (units, "Fill it in, give --mttr-h for all such units, or use --method sample."),
        "lines": (lines, "Fill it in, or clear outage_rate_per_yr."),
        "links": (links, "Fill it in, or use --method sample."),
    }
    problems = [
        Problem(
            f"a mean time to repair of {SHORTEST_REPAIR_H} h or more is needed for {first_few(names, 8)}. {remedy}",
            file=table,
            column="mttr_h",
        )
        for table, (names, remedy) in remedies.items()
        if names
    ]
    if problems:
        raise InputError(*problems)


@kernel
def _mix(x: np.uint64) -> np.uint64:
    """The output function of SplitMix64 (Steele, Lea and Flood, "Fast splittable pseudorandom number generators")."""
    x = (x ^ (x >> np.uint64(30))) * _MIX_1
    x = (x ^ (x >> np.uint64(27))) * _MIX_2
    return x ^ (x >> np.uint64(31))


@kernel
def _uniform(counter: np.uint64) -> float:
    """Strictly between 0 and 1."""
    return (np.int64(_mix(counter) >> np.uint64(12)) + 0.5) / 2.0**52


@kernel
def _draw(
    year: int,
    slots: int,
    keys: NDArray[np.uint64],
    edges: Ints,
    probability: Floats,
    repair_h: Floats,
    start_h: Floats,
    slot_at: Ints,
    spells: Ints,
) -> int:
    """Fill `spells` and return their number, or −1 if they do not fit.

    With repair times, exponential up and down times alternate from the steady state, and a slot has the state at its
    start. Without, every slot is drawn afresh, and geometric steps pass over the healthy ones.
    """
    count = 0
    for c in range(len(keys)):
        counter = _mix(keys[c] + _mix(np.uint64(year) * _GOLDEN))
        failed = 0.0
        for state in range(edges[c], edges[c + 1]):
            failed += probability[state]
        failed = min(failed, 1.0)
        up = repair_h[c] * (1 - failed) / failed if len(repair_h) else -1 / math.log1p(-failed)
        starts_down = _uniform(counter) < failed
        time, end = 0.0, 0
        while end < slots:
            counter += _GOLDEN
            wait = -up * math.log(_uniform(counter))
            if len(repair_h):
                counter += _GOLDEN
                begin = 0.0 if starts_down else time + wait
                time, starts_down = begin - repair_h[c] * math.log(_uniform(counter)), False
                first, end = _slot_from(begin, start_h, slot_at), _slot_from(time, start_h, slot_at)
            else:
                first = end + int(min(wait, slots))
                end = first + 1
            state = edges[c]
            if edges[c + 1] - state > 1:
                counter += _GOLDEN
                left = _uniform(counter) * failed - probability[state]
                while left > 0 and state + 1 < edges[c + 1]:
                    state += 1
                    left -= probability[state]
            if first < min(end, slots):
                if count == len(spells):
                    return -1
                spells[count, 0], spells[count, 1], spells[count, 2] = state, first, end
                count += 1
    return count


@kernel
def _slot_from(time_h: float, start_h: Floats, slot_at: Ints) -> int:
    """The first slot that starts at or after this time."""
    if not time_h < start_h[-1]:
        return len(start_h) - 1
    slot = slot_at[int(time_h)]
    while start_h[slot] < time_h:
        slot += 1
    return slot


@kernel
def fill_capacity(
    spells: Ints, column: Ints, lost_mw: Floats, healthy_mw: Floats, period: Ints, period_edges: Ints, capacity: Floats
) -> None:
    """Fill `capacity[column, slot]`: `healthy_mw[column, period]` less `lost_mw[state, period]` for each spell.

    A column is a bus, or the whole system. States beyond `column` belong to lines, and are passed over.
    """
    for b in range(capacity.shape[0]):
        for s in range(capacity.shape[1]):
            capacity[b, s] = 0.0
    for k in range(len(spells)):
        state, first, end = spells[k, 0], spells[k, 1], spells[k, 2]
        while first < end and state < len(column):
            # Unsigned, so that no index is checked for counting from the end.
            now, row = np.uintp(period[np.uintp(first)]), np.uintp(column[np.uintp(state)])
            mw = lost_mw[np.uintp(state), now]
            capacity[row, np.uintp(first)] += mw
            first = period_edges[now + np.uintp(1)]
            if end < first:
                capacity[row, np.uintp(end)] -= mw
    for b in range(capacity.shape[0]):
        for p in range(len(period_edges) - 1):
            level = healthy_mw[b, p]
            steps = capacity[b, period_edges[p] : period_edges[p + 1]]
            for s in range(len(steps)):
                level -= steps[s]
                steps[s] = level
