"""The evaluator, which checks a finished plan and works out its figures again.

It has its own code for the rules, the dispatch and the backup chains. It shares the capacity outage table, the
network's topology and the case's dates and loads with the optimiser, so it cannot catch a fault in those. The tests
compare both with brute force that shares none of them.
"""
