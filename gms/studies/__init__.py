"""The wind, market and distribution studies, as public functions."""
