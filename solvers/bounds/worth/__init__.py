"""A bound on EENS or LOLE for large fleets, which lists no patterns.

Each outage gets two numbers in each period: its *worth*, the firm MW that would serve as well (Garver, 1966), and a
whole *weight* for what its size costs it. A table lies under the risk of every pattern with given sums of the two.
Both sums are linear in the starts, so prices on them join the periods into a Lagrangian bound.
"""
