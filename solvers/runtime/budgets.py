"""How a solve's time is shared out.

A share is of the time that is left when its stage begins, and only cuts the stage short. Work is a count that stands in
for seconds, as a share of the whole time limit. Searches are budgeted in work, so that a seed gives the same plan on
any machine that is quick enough.
"""

# The whole solve
SOLVE_SHARE = 0.97
LEAST_SOLVE_S = 1.0  # start-up counts against the limit, but never leaves the solve with less
LOADING_EXCUSED_S = 2.0  # with less time left, loading Pyomo for a plan does not count against the limit
FINAL_CHECK_SHARE = 0.6  # the most that is held back for the evaluator
OTHER_STARTS_SHARE, OTHER_STARTS_RESERVE_S, OTHER_STARTS_MOST_S = 0.06, 6.0, 20.0
# The plan's EENS with the network: the most time, the least that is worth trying, and what the search leaves for it
NETWORK_SHARE, LEAST_NETWORK_S, NETWORK_RESERVE_S, NETWORK_RESERVE_A_BUS_S = 0.1, 0.2, 0.5, 0.06
NETWORK_WORK = 0.05

# The ISO's rounds
STANDBY_SHARE, STANDBY_S = 0.25, 6.0  # the standby plan may take the longer of these
ROUNDS_SHARE = 0.5  # when a plan within the limit stands by
ROUNDS_AHEAD = 3  # a round leaves time for so many, itself included
REFUTE_SHARE = 0.5

# The decomposition
DRAFT_WORK, FIRST_PLAN_WORK, SEARCH_WORK, LAST_SEARCH_WORK, CHAINS_WORK = 0.015, 0.04, 0.12, 0.3, 0.12
MOVING_SEARCH_WORK = 0.2  # in place of the last search, for a large fleet's risk
REVALUE_S = 2.0  # of work between exact valuations of a search that goes by cuts
DESCENT_WORK, FIRST_CUTS_WORK = 0.01, 0.05
FIRST_PLAN_SHARE, ANY_PLAN_SHARE, RESCUE_MILP_SHARE = 0.5, 0.8, 0.5
SEARCH_SHARE, SEARCH_BEFORE_CHAINS_SHARE, CHAINS_SHARE = 0.9, 0.5, 0.8
SEARCH_BEFORE_WORTH_SHARE = 0.4  # on a slow machine the work would leave no time for any bound
LAST_SEARCH_MARGIN = 1.3  # it runs only if so many times its work is left, so that the plan does not hang on the clock

# A case that is too large for the decomposition
LEVELLING_WORK = 0.06

# Bounds
WORTH_LOADING_S = 1.0  # with no more time left, Pyomo is not loaded for a bound
CUTTING_PLANES_SHARE, DRAFT_BOUND_SHARE = 0.3, 0.5
PRICING_PASS_SHARE, ROUGH_PRICING_SHARE, PROOF_PRICING_SHARE, LISTING_SHARE = 0.02, 0.6, 0.4, 0.5
PATTERN_MILP_SHARE = 0.8
TABLES_SHARE, WORTH_BEFORE_PATTERNS_SHARE, LIMIT_CUTS_SHARE, REFUTING_TABLES_SHARE = 0.75, 0.3, 0.3, 0.6

# MILPs that are solved again with more cuts
LAZY_MILP_SHARE, FEWEST_MOVES_MILP_SHARE = 0.25, 0.7

# The solver, starting from the search's plan
BUILDING_SHARE, BEFORE_MILP_SHARE, BEFORE_OWN_OBJECTIVE_SHARE, FITTING_SHARE = 0.6, 0.6, 0.15, 0.3
BY_PARTS_SHARE = 0.3  # when the whole model follows
NEIGHBOURHOOD_S, PLACING_S = 1.5, 6.0

# The swarm
SWARM_WORK = 0.25
LEAST_PARTICLE_S, PARTICLE_PERIOD_S = 0.5, 1.0  # for the solver: with the whole model at least, and a period at most
BEFORE_SWARM_SHARE, DRAFT_BEFORE_SWARM_SHARE, TUNING_SHARE = 0.4, 0.6, 0.6

# Planning on the grid
RELAXED_WORK, GRID_DRAFT_WORK, GRID_SEARCH_WORK = 0.2, 0.03, 0.5
RELAXED_SHARE, GRID_SEARCH_SHARE, CALIBRATED_SHARE, MORE_MOVES_SHARE = 0.3, 0.9, 0.6, 0.4

# Replanning
FEWEST_MOVES_SHARE, FIRST_MOVES_MILP_SHARE, MOVES_SEARCH_SHARE, MOVES_SEARCH_WORK = 0.75, 0.25, 0.6, 0.12

# Explaining a conflict
CORE_SHARE, AS_GIVEN_SHARE, TRIAL_SHARE, RISK_TABLES_SHARE = 0.45, 0.2, 0.3, 0.3
REMEDIES_SHARE, FIRST_WITNESS_SHARE, DEFERRAL_SHARE = 0.8, 0.5, 0.5
