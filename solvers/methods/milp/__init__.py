"""The method `milp`: the Pyomo model, solved whole or a part at a time."""
