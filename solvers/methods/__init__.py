"""Whole methods, each of which takes a problem to a plan and a bound."""
