"""Radial distribution networks: their data and their reader."""
