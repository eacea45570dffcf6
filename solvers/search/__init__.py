"""Compiled annealing over outage starts."""
