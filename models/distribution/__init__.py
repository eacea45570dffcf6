"""Reliability of radial distribution networks."""
