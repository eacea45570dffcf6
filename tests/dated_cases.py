"""Small random cases with dated requests, and their best plans by enumeration in true time.

The reckoning here is hour by hour, from the rows as they are written. It uses nothing of gms.
"""

import csv
import itertools
import random
from dataclasses import dataclass, field
from datetime import datetime, timedelta

START = datetime(2027, 3, 1)


@dataclass
class Request:
    name: str
    unit: str
    begin: int  # hours from the start
    length: int
    mw: float
    reach: int  # periods that it may move either way
    crew: int = 0
    trade: int = 0
    deferral_cost: float | None = None
    dated: bool = True


@dataclass
class Dated:
    sizes: dict[str, int]
    hours: list[int]
    loads: list[int]
    requests: list[Request]
    n: int | None
    pool: int | None
    fitters: int
    order: list[tuple[str, str]] = field(default_factory=list)
    forbidden: dict[str, tuple[int, int]] = field(default_factory=dict)
    rate: float = 0.1
    shift_cost: float = 3.0

    @property
    def edges(self):
        return [0, *itertools.accumulate(self.hours)]

    def period_at(self, hour):
        return max(t for t, edge in enumerate(self.edges) if edge <= hour)

    def hours_of(self, request, start):
        """Those that it is out for, when it begins in this period, counted from 1."""
        if request.begin < 0:
            return range(request.begin, request.begin + request.length)
        begin = self.edges[start - 1] + request.begin - self.edges[self.period_at(request.begin)]
        return range(begin, begin + request.length)

    def asked(self, request):
        return self.period_at(max(request.begin, 0)) + 1

    def stays(self, request):
        return request.dated and (
            not request.reach or request.begin < 0 or request.begin + request.length > self.edges[-1]
        )

    def options(self, request):
        asked, count = self.asked(request), len(self.hours)
        starts = [asked]
        if not self.stays(request):
            starts = [s for s in range(1, count + 1) if abs(s - asked) <= request.reach or not request.dated]
            starts = [s for s in starts if self.hours_of(request, s).stop <= self.edges[-1]]
        barred = set(range(*self.forbidden.get(request.name, (0, 0))))
        starts = [s for s in starts if barred.isdisjoint(self.hours_of(request, s))]
        return starts + [None] * (request.deferral_cost is not None and request.begin >= 0)

    def linked(self):
        """Each request's group: those that it overlaps on the given dates, and so on."""
        group = {r.name: {r.name} for r in self.requests}
        for a, b in itertools.combinations([r for r in self.requests if r.dated], 2):
            if a.unit == b.unit and a.begin < b.begin + b.length and b.begin < a.begin + a.length:
                joined = group[a.name] | group[b.name]
                group.update(dict.fromkeys(joined, joined))
        return group

    def value(self, schedule):
        """EENS and request costs, or None if a rule is broken."""
        taken = [(r, s) for r in self.requests if (s := schedule[r.name]) is not None]
        hours, group = {r.name: self.hours_of(r, s) for r, s in taken}, self.linked()
        if any(schedule[r.name] not in self.options(r) for r in self.requests):
            return None
        for (a, s), (b, u) in itertools.combinations(taken, 2):
            if b.name in group[a.name]:
                if s - self.asked(a) != u - self.asked(b):
                    return None
            elif a.unit == b.unit and set(hours[a.name]) & set(hours[b.name]):
                return None
        if any(a in hours and b in hours and hours[b].start < hours[a].stop for a, b in self.order):
            return None
        total = sum(r.deferral_cost for r in self.requests if schedule[r.name] is None)
        total += sum(self.shift_cost * abs(s - self.asked(r)) for r, s in taken if r.dated)
        for t, (first, end) in enumerate(itertools.pairwise(self.edges)):
            here = [r for r, _ in taken if hours[r.name].start < end and first < hours[r.name].stop]
            if self.n is not None and len({r.unit for r in here}) > self.n:
                return None
            if sum(r.crew for r in here) > (self.pool or 99) or sum(r.trade for r in here) > self.fitters:
                return None
            left = [
                max(
                    size
                    - max(sum(r.mw for r in here if r.unit == unit and h in hours[r.name]) for h in range(first, end)),
                    0,
                )
                for unit, size in self.sizes.items()
            ]
            total += self.hours[t] * self.shortfall_mw(left, self.loads[t])
        return total

    def shortfall_mw(self, left, load):
        expected = 0.0
        for up in itertools.product((True, False), repeat=len(left)):
            chance = (1 - self.rate) ** sum(up) * self.rate ** (len(up) - sum(up))
            expected += chance * max(load - sum(itertools.compress(left, up)), 0)
        return expected

    def schedules(self):
        names = [r.name for r in self.requests]
        return (
            dict(zip(names, starts, strict=True)) for starts in itertools.product(*map(self.options, self.requests))
        )

    def best(self):
        return min((v for v in map(self.value, self.schedules()) if v is not None), default=None)

    def write(self, folder):
        def moment(hour):
            return f"{START + timedelta(hours=hour):%Y-%m-%d %H:%M}"

        def row(r):
            cells = {"outage": r.name, "unit": r.unit, "out_mw": r.mw, "crew": r.crew, "deferral_cost": r.deferral_cost}
            cells["trades"] = f"Fitters={r.trade}" if r.trade else None
            cells["forbidden"] = "..".join(map(moment, self.forbidden.get(r.name, ())))
            if not r.dated:
                return cells | {"duration_hours": r.length}
            cells |= {"start_date": moment(r.begin), "end_date": moment(r.begin + r.length)}
            if r.reach:
                cells |= {"earliest_start": max(self.asked(r) - r.reach, 1), "latest_start": self.asked(r) + r.reach}
            return cells

        tables = {
            "units": [
                {"unit": unit, "pmax_mw": mw, "forced_outage_rate": self.rate, "cost_per_mwh": 0}
                for unit, mw in self.sizes.items()
            ],
            "periods": [
                {"period": t + 1, "hours": hours, "load_mw": load, "crew_available": self.pool}
                for t, (hours, load) in enumerate(zip(self.hours, self.loads, strict=True))
            ],
            "outages": [row(r) for r in self.requests],
            "crews": [{"crew": "Fitters", "available": self.fitters}],
            "precedence": [{"before": a, "after": b} for a, b in self.order],
        }
        folder.mkdir(exist_ok=True)
        for name, rows in tables.items():
            if rows:
                with open(folder / f"{name}.csv", "w", newline="") as file:
                    writer = csv.DictWriter(file, list({column: None for row in rows for column in row}))
                    writer.writeheader()
                    writer.writerows(rows)
        cap = "" if self.n is None else f"max_simultaneous = {self.n}\n"
        (folder / "case.toml").write_text(f"start_date = {START.date()}\nshift_cost = {self.shift_cost}\n{cap}")
        return folder


def random_dated(seed):
    draw = random.Random(seed)
    sizes = dict(zip("ABC", draw.choice([(100, 100, 60), (120, 80, 50)]), strict=True))
    hours = [24] * draw.randint(4, 5)
    if draw.random() < 0.3:
        hours[draw.randrange(len(hours))] = 48
    case = Dated(
        sizes,
        hours,
        [draw.randint(90, 230) for _ in hours],
        [],
        draw.choice([None, None, 1, 2]),
        draw.choice([None, 7]),
        4,
    )
    for k in range(draw.randint(3, 5)):
        unit, dated = draw.choice("AAAABC"), draw.random() < 0.85
        begin = draw.choice(case.edges[:-1]) + draw.choice([0, 0, 6, 12, 12, 18]) if dated else 0
        length = draw.choice([3, 6, 6, 6, 12, 12, 24, 30])
        if dated and draw.random() < 0.06:
            begin, length = -12, 18
        mw = draw.choice([sizes[unit], sizes[unit], 20, 30])
        request = Request(f"R{k}", unit, begin, length, mw, draw.choice([0, 1, 2, 4]), dated=dated)
        request.crew, request.trade = draw.choice([0, 2, 4]), draw.choice([0, 0, 2, 3])
        request.deferral_cost = draw.choice([None, None, None, 40.0, 400.0])
        case.requests.append(request)
    if draw.random() < 0.3:
        case.order.append(tuple(draw.sample([r.name for r in case.requests], 2)))
    if draw.random() < 0.3:
        since = draw.randrange(0, case.edges[-1] - 12, 6)
        case.forbidden[draw.choice(case.requests).name] = since, since + draw.choice([6, 12])
    return case
