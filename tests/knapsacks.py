"""Small and hard integer programs for testing solver back ends."""

import numpy as np
import pyomo.environ as pyo


def knapsack(items, rows, seed=0, sense=pyo.maximize, constant=0.0):
    """A multidimensional knapsack with a continuous part. 250 items in 30 rows take any solver hours to prove."""
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 1000, (rows, items))
    worth = weights.mean(axis=0) + 500 * rng.random(items)
    room = weights.sum(axis=1) // 2
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(items), domain=pyo.Binary)
    model.worth = pyo.Var()
    model.total = pyo.Constraint(expr=model.worth == sum(worth[j] * model.x[j] for j in range(items)))
    model.room = pyo.Constraint(
        range(rows), rule=lambda m, i: sum(int(weights[i, j]) * m.x[j] for j in range(items)) <= int(room[i])
    )
    model.goal = pyo.Objective(expr=(1 if sense == pyo.maximize else -1) * model.worth + constant, sense=sense)
    model.numbers = weights, worth, room
    return model


def best_worth(model):
    weights, worth, room = model.numbers
    choices = (np.arange(2 ** len(worth))[:, None] >> np.arange(len(worth))) & 1
    return (choices @ worth)[(choices @ weights.T <= room).all(axis=1)].max()


def loaded_worth(model):
    """The worth of the choice that the model holds, which must fit."""
    weights, worth, room = model.numbers
    choice = np.array([variable.value for variable in model.x.values()])
    assert set(choice.round(5)) <= {0, 1}
    assert (weights @ choice.round() <= room).all()
    return worth @ choice
