"""The sizes at which the solver changes its way of working. Lowered, they send a small case down a large one's path."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Thresholds:
    # Very large cases
    cover_terms: tuple[float, float] = (3e6, 1.5e7)  # starts × their periods: the least and the most that are kept
    cover_terms_per_second: float = 2e5  # of the time limit
    valued_per_second: float = 1.5e5  # units × periods, for each second of the time limit, past which it is levelled
    least_levelled: float = 5e5  # units × periods

    # Methods
    listed_patterns: int = 1200  # so few that listing them all is quicker than searching
    listed_per_second: int = 200  # of the time limit: a listing that is cut short leaves no plan at all
    milp_cut_patterns: int = 300  # so few that cutting them all at once is quicker than solving again for each
    unaided_integers: int = 400  # in a MILP: so few that the solver needs no plan to start from
    whole_integers: int = 10_000  # past which the solver is given only parts of the model
    listed_schedules: int = 20_000  # on the grid, where every one of so few is valued
    searched_states: int = 4096  # of the units and branches, past which the search on the grid samples them

    # Backup chains
    provable_arcs: int = 100  # units² × levels, so few that a period's chains can be proven best at once
    relaxed_arcs: int = 2500  # in one load block; past this, unlike units share a pool at the best of their terms
    swarm_arcs: int = 200  # in one load block; past this, a particle's model has only the likeliest backups
    chain_moves: int = 40_000  # of the longest search, for each slot
    worker_seconds: float = 3.0  # of work that repay starting other processes

    # The search
    search_cells: int = 4096  # in one table
    large_fleet: int = 48  # units, past which tables with no common step are smooth enough for `coarse_cells`
    coarse_cells: int = 1024
    search_terms: int = 12  # steps of the merit order that get a table of their own
    search_cuts: int = 192  # in one period

    # Bounds
    plane_terms: float = 3e6  # in the LP of cutting planes
    priced_choices: int = 48  # in a period, as yes-or-no choices: identical units need fewer
    priced_units: int = 160
    priced_periods: int = 120  # past which a risk is bounded by worth and weight first
    pricing_cells: int = 1 << 16
    rough_cells: int = 1 << 10
    tabled_units: int = 12  # that can be out in a period, past which tables of worth and weight repay their start
    closing_per_second: int = 100  # patterns that the closing MILP may be given

    # Explaining a conflict
    thinned_outages: int = 12  # in a set that breaks the limit; thinning it costs a capacity table for each
    crowded_units: int = 100  # so few that a handful of the largest being out together is worth listing
