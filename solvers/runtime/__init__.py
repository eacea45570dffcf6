"""Time, budgets, progress, workers and random numbers."""
