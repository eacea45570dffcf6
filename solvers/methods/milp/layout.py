"""What each variable of the whole model stands for, by its column in the model's matrix."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from gms.cases.series import Floats
from gms.models.formulation.stage_one import start_sums, start_variables
from gms.models.plan import Plan
from gms.models.problem.instance import Instance
from gms.models.problem.rules import Rule
from gms.models.problem.starts import Flags, Ints
from gms.solvers.backends.parts import LinearModel

NONE = -1


class ModelLayout:
    """`period` is that of a variable of the dispatch. `backup` and `covered` are the units of one of `stands`."""

    def __init__(self, model: Any, instance: Instance, linear: LinearModel) -> None:
        self.model, self.instance, self.linear = model, instance, linear
        columns_of, size = linear.matrix.columns_of, len(linear.costs)
        self.start = np.array(columns_of(start_variables(model, instance.starts)), dtype=np.int64)
        self.excess = np.array(columns_of(model.excess.values()), dtype=np.int64)
        self.period, self.backup, self.covered = np.full((3, size), NONE)
        self._blocks = dict(model.operation.items()) if instance.case.dispatched else {}
        unit = instance.case.unit_index
        for (period, _), block in self._blocks.items():
            self.period[columns_of(block.component_data_objects(pyo.Var))] = period - 1
            stands = columns_of(block.stands.values())
            self.backup[stands], self.covered[stands] = ([unit[arc[n]] for arc in block.stands] for n in (0, 1))
        self.is_start, self.is_stand = self.flags(self.start), self.backup != NONE
        self.is_other = ~self.is_start & (self.period == NONE)

    def flags(self, columns: Ints) -> Flags:
        return np.bincount(columns, minlength=len(self.period)) > 0

    def point(self, plan: Plan) -> Floats:
        """The plan's starts and backups. Its amounts are left for a solver to fill in."""
        names, chosen = [unit.name for unit in self.instance.case.units], []
        for (period, b), block in self._blocks.items():
            arcs = ((names[i], names[m], level) for m, level, i, _ in plan.operations[period - 1][b - 1].backups)
            chosen += [block.stands[arc] for arc in arcs if arc in block.stands]
        point = np.zeros(len(self.period))
        point[self.start[self.instance.starts.columns(plan.starts)]] = 1.0
        point[self.linear.matrix.columns_of(chosen)] = 1.0
        return point

    def columns(self, point: Floats) -> Ints:
        """The start that a point takes for each package."""
        return np.flatnonzero(point[self.start] > 0.5)

    def own_rules(self) -> list[Rule]:
        """The user's constraints and bounds that involve nothing but starts and outages, as a rule for the search."""
        linear, matrix = self.linear, self.linear.matrix
        variables, sums = start_sums(self.model, self.instance.starts)
        columns = np.array(matrix.columns_of(variables), dtype=np.int64)
        on_starts = np.flatnonzero(abs(linear.rows) @ ~self.flags(columns) == 0).tolist()
        own = [r for r in on_starts if matrix.rows[r].constraint.parent_component().name not in self.model.built_in]
        bounded = np.flatnonzero((matrix.lower[columns] > 0) | (matrix.upper[columns] < 1))
        use = sparse.vstack([linear.rows[own][:, columns] @ sums, sums[bounded]], format="csr")
        least = np.append(linear.least[own], matrix.lower[columns[bounded]])
        most = np.append(linear.most[own], matrix.upper[columns[bounded]])
        rule = Rule("own", "", sparse.vstack([use, -use], format="csr"), np.append(most, -least))
        return [rule] if rule.rows() else []
