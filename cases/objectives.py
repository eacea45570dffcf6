"""The objectives that a case may ask for. Each is reckoned by the module of its name in `gms.models.objectives`."""

from typing import NamedTuple


class Objective(NamedTuple):
    """`unit` follows its figures. `shift_cost` is the default cost of one period's move from a preferred start."""

    label: str
    unit: str
    aim: str
    shift_cost: float
    maximised: bool = False


IN_MONEY = ("profit", "cost")  # these two share the module `money`, and the settings' `model`
OBJECTIVES = {
    "profit": Objective("Profit", "", "most profit", 10_000.0, maximised=True),
    "cost": Objective("Cost", "", "least cost", 10_000.0),
    "eens": Objective("EENS", " MWh", "least EENS", 1.0),
    "lole": Objective("LOLE", " days", "least LOLE", 0.001),
    "level": Objective("Squared reserve", " MW²", "most level reserve", 1_000.0),
}
