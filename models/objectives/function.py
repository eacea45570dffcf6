"""What the solvers need to know of an objective. Given the schedule, it is a sum over periods, to be minimised."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gms.cases.schema import Case, Unit
from gms.cases.series import Floats, Levels
from gms.models.adequacy.timeline import Ints


class PeriodState(NamedTuple):
    """What maintenance leaves of the system in period t, counted from 0."""

    t: int
    available_mw: Floats  # by unit


class Tangent(NamedTuple):
    """value ≥ constant − per_mw · available_mw, in every state of one period."""

    constant: float
    per_mw: Floats


class LossTerm(NamedTuple):
    """One part of a cost: weight[t] times the expected loss with only the units up to `last` in order."""

    last: int
    weight: Floats
    loads: list[Levels]
    counts_time: bool = False  # the loss is the time for which load is lost, and not the energy
    is_eens: bool = False  # before its weight

    def loss(self, t: int, capacity_mw: Floats) -> Floats:
        load_mw, hours = self.loads[t]
        order = np.argsort(load_mw)
        above = np.searchsorted(load_mw[order], capacity_mw + (1e-7 if self.counts_time else 0.0), side="right")
        time, energy = (np.append(x[order][::-1].cumsum()[::-1], 0.0)[above] for x in (hours, hours * load_mw))
        return time if self.counts_time else np.maximum(energy - time * capacity_mw, 0.0)


def first_terms(terms: list[LossTerm], order: Ints) -> Ints:
    """For each unit, the first of these terms that it is part of."""
    return np.searchsorted([term.last for term in terms], np.argsort(order))


class PeriodCost:
    """The shape of a period's cost. It must be convex, or else monotone and made of loss terms.

    The search and the Lagrangian bound go by its loss terms and its squared reserve, and without either by its cuts.
    """

    convex = False  # in the units' available MW, so that tangents lie under it
    monotone = False  # taking more out never lowers it
    squares_reserve = False  # it is (available MW − load)²
    unit = 1.0  # of cost in a MILP, until a plan shows what scale suits it: about a millionth of the steepest cut

    def __init__(self, case: Case) -> None:
        self.case = case
        self.order = np.argsort([-unit.pmax_mw for unit in case.units], kind="stable")

    @property
    def searchable(self) -> bool:
        return self.convex or self.squares_reserve or bool(self.terms())

    def likeness(self, unit: Unit) -> Hashable:
        """What tells two units apart, beyond their size, failures and service. Units that are alike are merged."""
        return replace(unit, name="")

    def terms(self, most: int | None = None) -> list[LossTerm]:
        """The cost less its `constant`, in order of `last`, up to every unit. Past `most`, some are merged."""
        return []

    def constant(self, t: int) -> float:
        return 0.0

    def merging_error(self, state: PeriodState, most: int) -> Tangent:
        """What `terms(most)` leave out of the cost, near this state."""
        return Tangent(0.0, np.zeros(len(self.order)))

    def term_slopes(self, state: PeriodState) -> Floats:
        """Terms × units: how fast each term rises as a unit loses MW. It guides a bound, which holds whatever it is."""
        return np.zeros((len(self.terms()), len(self.order)))


class PeriodFunction(PeriodCost, ABC):
    """A cost that the schedule alone decides, with no dispatch to choose."""

    quicker_together = False  # whether `values` shares work between the periods

    @abstractmethod
    def value(self, state: PeriodState) -> float: ...

    def values(self, available_mw: Floats) -> Floats:
        """For every period at once, from periods × units."""
        return np.array([self.value(PeriodState(t, mw)) for t, mw in enumerate(available_mw)])

    def tangent(self, state: PeriodState) -> Tangent:
        """Close at this state, whose MW may be those of fractional outages. Only a convex function has one."""
        raise NotImplementedError(f"{type(self).__name__} needs a tangent or loss terms to be searched. Or use milp.")

    def floors(self, base_mw: Floats) -> Floats:
        """By period, a value that no maintenance goes below. `base_mw` is what is available with none."""
        return self.values(base_mw) if self.monotone else np.full(len(base_mw), -np.inf)
