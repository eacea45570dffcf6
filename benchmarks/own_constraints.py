"""`rts24` as a Pyomo model with mild constraints of a user's own, on starts, outages and output."""

import pyomo.environ as pyo
from bench import Bench
from markdown_tables import number, percent, print_header, print_row, print_title, verdict

import gms

LIMIT_S, LEAST_PROFIT = 120.0, 149e6
WEEKS = range(1, 53)


def run(bench: Bench) -> bool:
    print_title("Constraints of your own", f"They must hold, at a profit of {LEAST_PROFIT:,.0f} or more.")
    print_header("Found by", "Profit, $", "Gap", "Seconds", "Result")
    model = gms.build_model("rts24")
    model.own = own = pyo.ConstraintList()
    own.add(model.start["U5", 20] == 1)
    for week in WEEKS:
        own.add(model.out["U31", week] + model.out["U20", week] + model.out["U21", week] <= 1)
        own.add(model.operation[week, 1].output["U32"] <= 380)
    result = gms.solve_model(model, time_limit=bench.scaled(LIMIT_S))
    misses = [] if result.acceptable and result.objective >= LEAST_PROFIT else ["the profit"]
    if result.acceptable and min(min(row.lslack(), row.uslack()) for row in own.values()) < -1e-6:
        misses.append("the constraints")
    figures = number(result.objective), percent(result.gap), number(result.seconds, 1)
    print_row(result.summary["found_by"] or "none", *figures, verdict(misses))
    return not misses
