"""Clocks that do not tell real time, so that a test goes the same way on any machine."""

from itertools import count

from gms.solvers.runtime.clock import Clock

AGES = 1e6  # seconds; finite, because stages take shares of it


def endless():
    """Its time stands still, so only proofs and budgets of work end a solve."""
    return Clock(AGES, now=lambda: 0.0)


def counting(looks):
    """It runs out at about this look. A back end looks as it waits, so assert only what holds at any look."""
    seen = count()
    return Clock(looks * AGES, now=lambda: next(seen) * AGES)


def running_out(when, share=1.0, heard=None):
    """A clock and a listener. Time stands still until `when(progress)`, and then this share of it has gone."""
    heard = [] if heard is None else heard
    return {"clock": Clock(AGES, now=lambda: share * AGES if any(map(when, heard)) else 0.0), "listener": heard.append}
