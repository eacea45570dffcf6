"""The method `auto`: the simplest way that suits the problem's size."""

from gms.solvers.bounds.closure import every_pattern
from gms.solvers.methods.decomposition import Decomposition
from gms.solvers.methods.enumeration import Enumeration, OnlySchedule
from gms.solvers.methods.levelling import Levelling
from gms.solvers.methods.method import Method
from gms.solvers.runtime.parallel import Pool
from gms.solvers.runtime.progress import Reporter
from gms.solvers.subproblems.periods import Subproblems


def auto_method(subproblems: Subproblems, reporter: Reporter, pool: Pool, *, polish_chains: bool = True) -> Method:
    instance, thresholds, values = subproblems.instance, subproblems.thresholds, subproblems.under()
    if len(instance.starts) == len(instance.starts.packages) and not values.levels:
        return OnlySchedule(subproblems)
    affordable = max(thresholds.valued_per_second * instance.case.settings.time_limit, thresholds.least_levelled)
    if instance.fleet.base_mw.size > affordable and not instance.cost.squares_reserve:
        reporter.skip("searching", f"there are more than {affordable:,.0f} units × periods for this time limit")
        return Levelling(subproblems, reporter)
    few = min(thresholds.listed_patterns, int(thresholds.listed_per_second * instance.case.settings.time_limit))
    if values.provable and (patterns := every_pattern(instance, few)) is not None:
        return Enumeration(subproblems, patterns, reporter)
    reason = f"there are more than {few:,}" if values.provable else "there are too many units to try all backups"
    reporter.skip("listing every pattern", reason)
    return Decomposition(subproblems, reporter, pool, polish_chains=polish_chains)
