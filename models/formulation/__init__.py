"""The Pyomo models of the maintenance problem."""
