"""Adequacy in a pool market."""
