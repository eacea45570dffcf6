"""The maintenance problem as Pyomo models."""
