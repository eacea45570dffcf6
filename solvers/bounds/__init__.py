"""Proven bounds on the best plan."""
